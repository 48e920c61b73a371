import type { Logger } from 'pino';

import type { Message } from './address.ts';

/** Immutable values, named by the hash of their content. */
export interface Blobs {
  put(value: unknown): Promise<string>;
  /** The caller names the type that was put. */
  get<Value>(id: string): Promise<Value>;
}

export interface WorkContext {
  /** This logger adds the request's event id to every line. */
  readonly log: Logger;
  /** This signal aborts when the node stops. The request is then delivered again, here or elsewhere. */
  readonly signal: AbortSignal;
  /**
   * Sends the requester a further message, at any time, and resolves once it is stored.
   * The receiver drops a second message with the same id.
   */
  notify(id: string, message: Message): Promise<void>;
  /** Reports a fact to monitoring, on behalf of the requester's cell. */
  observe(fact: Message): void;
}

/**
 * Does the slow or fallible work of one queue, and resolves to the answer, if the request has one.
 * A request can be delivered twice. When the worker throws, the requester gets `work-failed`.
 */
export type Worker<Request extends Message> = (
  request: Request,
  context: WorkContext,
) => Promise<Message | undefined>;
