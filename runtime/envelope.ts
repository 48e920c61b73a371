import type { Message } from './address.ts';
import { excerptOf } from './excerpt.ts';

const MAX_TRACED_VALUES = 100;

export interface Envelope {
  readonly id: string;
  /** The id of the message whose handling sent this one. */
  readonly cause?: string;
  /** The event of its cause, if that is another than its own. */
  readonly causeEvent?: string;
  /** The id of the outside event that it stems from. */
  readonly event?: string;
  readonly from: string;
  readonly to: string;
  readonly message: Message;
  /** If a worker sent it, that worker's node. */
  readonly workerNode?: string;
}

/** All that one turn of one cell sent to another. Numbers run from 1, without gaps, for each pair of cells. */
export interface Packet {
  readonly kind: 'parcel';
  readonly sender: string;
  readonly number: number;
  readonly envelopes: readonly Envelope[];
}

/** A message from a sender that has no journal. */
export interface Letter {
  /**
   * How a repeat is recognised. An `answer` is taken only while the request that caused it is open, and a
   * `unique` letter only if its id is new. A `repeatable` one does no harm twice.
   */
  readonly kind: 'answer' | 'unique' | 'repeatable';
  readonly envelope: Envelope;
}

export type InboxEntry = Packet | Letter;

export type OutboxEntry =
  | { readonly kind: 'mail'; readonly cell: string; readonly parcel: Packet }
  | { readonly kind: 'request'; readonly envelope: Envelope };

/** A message as it was delivered or, if it is for a worker, as it was sent. */
export interface TraceEvent {
  readonly envelope: Envelope;
  readonly timeMs: number;
}

export interface TraceRecord extends Omit<Envelope, 'message'> {
  readonly type: string;
  readonly timeMs: number;
  /** Where the actor was that took or sent it. */
  readonly node?: string;
  /** An excerpt of the message. */
  readonly body?: unknown;
}

export function traceRecord(
  { envelope: { message, ...header }, timeMs }: TraceEvent,
  node: string,
): TraceRecord {
  return { ...header, type: message.type, timeMs, node, body: excerptOf(message, MAX_TRACED_VALUES) };
}
