/** How facts reach monitoring. No fact is stored, and no decision depends on one. */
import type { Message } from './address.ts';

export interface FactOrigin {
  readonly cell?: string;
  /** The id of the outside event that the fact stems from. */
  readonly event?: string;
}

/** Receives a fact for monitoring. It must neither wait nor throw. */
export type Observe = (fact: Message, origin: FactOrigin) => void;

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

/** Returns a function that gives the milliseconds since this call. A simulation does not control this clock. */
export function stopwatch(): () => number {
  const startMs = performance.now();
  return () => performance.now() - startMs;
}
