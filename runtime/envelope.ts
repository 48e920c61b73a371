import type { Message } from './address.ts';
import { excerptOf } from './excerpt.ts';

const MAX_TRACED_VALUES = 100;

/** A message with its routing and tracing headers. */
export interface Envelope {
  readonly id: string;
  /** The id of the message whose handling sent this one. */
  readonly cause?: string;
  /** The event of the causing message, if that differs from `event`. */
  readonly causeEvent?: string;
  /** The id of the outside event that the message stems from. */
  readonly event?: string;
  readonly from: string;
  readonly to: string;
  readonly message: Message;
  /** The node of the worker that sent the message, if a worker did. */
  readonly workerNode?: string;
}

/**
 * All the messages that one turn of one cell sent to another cell. Numbers run from 1, without gaps, for each pair of
 * cells. Stored data calls a packet a `parcel`.
 */
export interface Packet {
  readonly kind: 'parcel';
  readonly sender: string;
  readonly number: number;
  readonly envelopes: readonly Envelope[];
}

/** A message from a sender that has no journal, such as a worker or a command. */
export interface ExternalMessage {
  /**
   * Says how a duplicate is recognised. An `answer` is accepted only while its request is open, and a `unique` message
   * only if its id is new. A `repeatable` message does no harm twice.
   */
  readonly kind: 'answer' | 'unique' | 'repeatable';
  readonly envelope: Envelope;
}

export type InboxEntry = Packet | ExternalMessage;

/** What a turn sends out of its cell: a packet for another cell, or a request for a worker. */
export type OutboxEntry =
  | { readonly kind: 'mail'; readonly cell: string; readonly parcel: Packet }
  | { readonly kind: 'request'; readonly envelope: Envelope };

/** A message at the moment when it was delivered or, if it is for a worker, when it was sent. */
export interface TraceEvent {
  readonly envelope: Envelope;
  readonly timeMs: number;
}

export interface TraceRecord extends Omit<Envelope, 'message'> {
  readonly type: string;
  readonly timeMs: number;
  /** The node of the actor that received or sent the message. */
  readonly node?: string;
  /** An excerpt of the message. */
  readonly body?: unknown;
}

export function traceRecord({ envelope, timeMs }: TraceEvent, node: string): TraceRecord {
  const { message, ...header } = envelope;
  return { ...header, type: message.type, timeMs, node, body: excerptOf(message, MAX_TRACED_VALUES) };
}
