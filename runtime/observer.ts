/** How monitoring hears of what happens. Nothing that it hears is stored, and nothing is decided by it. */
import type { Message } from './address.ts';

export interface Origin {
  readonly cell?: string;
  /** The id of the outside event that the fact stems from. */
  readonly event?: string;
}

/** Must neither wait nor throw. */
export type Observe = (fact: Message, origin: Origin) => void;

export const ignoreFacts: Observe = () => undefined;

export type RuntimeFact =
  | {
      readonly type: 'turn-taken';
      readonly messages: number;
      readonly decideMs: number;
      readonly commitMs: number;
    }
  | { readonly type: 'cell-claimed'; readonly durationMs: number }
  | { readonly type: 'cell-handed-over' }
  | { readonly type: 'cell-stopped' }
  | { readonly type: 'dead-letter' }
  | JournalTraffic
  | WorkDone;

export interface JournalTraffic {
  readonly type: 'journal-read' | 'journal-written';
  readonly records: number;
  readonly rows: number;
  readonly bytes: number;
  readonly durationMs: number;
}

export interface WorkDone {
  readonly type: 'work-done';
  readonly requester: string;
  /** The kind of worker, and the type of the request. */
  readonly worker: string;
  readonly request: string;
  readonly outcome: 'done' | 'failed';
  readonly durationMs: number;
}

/** Starts to count milliseconds. They are only reported, so a simulation need not control them. */
export function stopwatch(): () => number {
  const startMs = performance.now();
  return () => performance.now() - startMs;
}
