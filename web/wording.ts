/** The words for states and results, so that the status page and the terminal use the same ones. */
import type { ItemPhase, ItemResult, JobStatus } from '../model/status.ts';

export type Tone = 'idle' | 'busy' | 'good' | 'warn' | 'bad';

/** The text for a state or result, and the tone that picks its colour. */
export interface Words {
  readonly text: string;
  readonly tone: Tone;
}

export const PHASE_WORDS: Readonly<Record<ItemPhase, Words>> = {
  waiting: { text: 'waiting', tone: 'idle' },
  preparing: { text: 'preparing', tone: 'busy' },
  testing: { text: 'testing', tone: 'busy' },
  failing: { text: 'failing', tone: 'bad' },
  passed: { text: 'passed', tone: 'good' },
  failed: { text: 'failed', tone: 'bad' },
  landing: { text: 'merging', tone: 'good' },
};

export const RESULT_WORDS: Readonly<Record<ItemResult, Words>> = {
  MERGED: { text: 'merged', tone: 'good' },
  SUCCESS: { text: 'passed', tone: 'good' },
  FAILURE: { text: 'failed', tone: 'bad' },
  MERGE_CONFLICT: { text: 'conflict', tone: 'bad' },
  MERGE_FAILURE: { text: 'not merged', tone: 'bad' },
  CONFIG_ERROR: { text: 'config error', tone: 'bad' },
  NO_JOBS: { text: 'no jobs', tone: 'idle' },
  ERROR: { text: 'error', tone: 'bad' },
  DEQUEUED: { text: 'dequeued', tone: 'idle' },
};

/** The fields of a job that the model and the API's JSON have in common. */
interface JobOutcome {
  readonly state: JobStatus['state'];
  readonly result?: string | null;
  readonly voting: boolean;
  readonly paused?: boolean;
}

/** True if the job ended badly. A skipped or cancelled job says nothing about its change, so it has not failed. */
export function hasFailed({ result }: JobOutcome): boolean {
  return !['SUCCESS', 'SKIPPED', 'ABORTED', 'CANCELED'].includes(result ?? 'SUCCESS');
}

export function wordsOfJob(job: JobOutcome): Words {
  if (job.result === 'SUCCESS') return { text: 'passed', tone: 'good' };
  if (!job.result) {
    return { text: job.paused ? 'paused' : job.state, tone: job.state === 'running' ? 'busy' : 'idle' };
  }

  const text = job.result === 'FAILURE' ? 'failed' : job.result.toLowerCase().replaceAll('_', ' ');
  if (!hasFailed(job)) return { text, tone: 'idle' };
  return { text, tone: job.voting ? 'bad' : 'warn' };
}

/** Says what a job is waiting for, or gives undefined once it has started, unless another CI runs it. */
export function waitOfJob({ state, waitingFor }: JobStatus): string | undefined {
  if (state === 'waiting') return waitingFor ?? 'other jobs';
  return state === 'queued' ? (waitingFor ?? 'an executor') : waitingFor;
}

/** Describes a job's failed tries and its quarantine, with one phrase for each. */
export function notesOnJob({ failedTries = [], quarantine }: JobStatus): string[] {
  const tries = failedTries.map(({ result }, index) => `try ${index + 1}: ${result}`);
  return [...tries, ...(quarantine === undefined ? [] : [quarantine])];
}

export function pluralize(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}

export function describeWait({ what, why, state }: { what: string; why: string; state: string }): string {
  return `${state === 'waiting' ? 'Waiting' : 'Set aside'}: ${what}. ${why}`;
}
