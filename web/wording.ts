/** The words for states and results, so that the status page and the terminal use the same ones. */
import type { Subject } from '../model/speculation.ts';
import type { ItemPhase, ItemResult, JobStatus } from '../model/status.ts';

export type Tone = 'idle' | 'busy' | 'good' | 'warn' | 'bad';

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

export function wordsOfJob(job: {
  state: JobStatus['state'];
  result?: string | null;
  voting: boolean;
}): Words {
  if (!job.result) return { text: job.state, tone: job.state === 'running' ? 'busy' : 'idle' };
  if (job.result === 'SUCCESS') return { text: 'passed', tone: 'good' };

  const text = job.result === 'FAILURE' ? 'failed' : job.result.toLowerCase().replaceAll('_', ' ');
  if (job.result === 'SKIPPED' || job.result === 'ABORTED') return { text, tone: 'idle' };
  return { text, tone: job.voting ? 'bad' : 'warn' };
}

export function labelOfSubject(subject: Subject): string {
  return subject.kind === 'change' ? subject.change.label : `${subject.update.project} ${subject.update.ref}`;
}
