/** Where a change stands in a pipeline, as its author is told at the forge. */
import type { Change } from './change.ts';
import type { ItemPhase, ItemResult, JobStatus } from './status.ts';

/** Past this place, one is rounded to tens, so that a merge does not change what a whole queue is told. */
const MAX_EXACT_PLACE = 10;

/** An item's position. Only a queue that changes share has places, and they count from 1. */
export interface Standing {
  readonly phase: ItemPhase;
  readonly place?: number;
  readonly waitingFor?: string;
}

export type Stage =
  | (Standing & { readonly kind: 'queued'; readonly item: string; readonly dueAtMs?: number })
  | { readonly kind: 'dequeued'; readonly item: string; readonly reason?: string }
  | { readonly kind: 'kept-out'; readonly reason: string };

export interface Progress {
  readonly tenant: string;
  readonly pipeline: string;
  readonly statusUrl?: string;
  readonly change: Change;
  /** When the stage began or, for an item in a queue, when it was seen. */
  readonly timeMs: number;
  readonly stage: Stage;
  readonly jobs: readonly JobStatus[];
}

const PHASE_WORDS: Record<ItemPhase, string> = {
  waiting: 'It is queued.',
  preparing: 'Its test is being prepared.',
  testing: 'It is being tested.',
  failing: 'It is being tested, and a job has failed.',
  failed: 'Its test has failed. It is tested again if a change ahead turns out to be the cause.',
  passed: 'It has passed.',
  landing: 'It has passed.',
};

export const RESULT_WORDS: Record<ItemResult, string> = {
  MERGED: 'It has merged.',
  SUCCESS: 'It has passed.',
  FAILURE: 'It has failed.',
  MERGE_CONFLICT: 'It could not be merged for its test.',
  MERGE_FAILURE: 'It passed, and could not be merged.',
  CONFIG_ERROR: 'Its configuration has an error.',
  NO_JOBS: 'It has no jobs here.',
  ERROR: 'Its test could not be run.',
  DEQUEUED: 'It has left without a result.',
};

export const NEXT_STEPS: Partial<Record<ItemResult, string>> = {
  FAILURE: 'Push a fix, or comment `/sluice recheck` to run the jobs again.',
  MERGE_CONFLICT: 'Bring it up to date with its branch, and push.',
  MERGE_FAILURE: 'Once that is put right, comment `/sluice recheck`.',
  CONFIG_ERROR: 'Correct the configuration, and push.',
  ERROR: 'Comment `/sluice recheck` to try again.',
};

export function describeStanding({ phase, place, waitingFor }: Standing): string {
  const sentences = [
    PHASE_WORDS[phase],
    place !== undefined && describePlace(place),
    waitingFor && `It waits for ${waitingFor}.`,
  ];
  return sentences.filter(Boolean).join(' ');
}

function describePlace(place: number): string {
  if (place <= MAX_EXACT_PLACE) return `It is number ${place} in the queue.`;
  return `It is among the first ${Math.ceil(place / 10) * 10} in the queue.`;
}
