/**
 * Sends a failed request again, as the retry policy says. The requester's cell keeps the count and the timer, so a wait
 * holds no worker and survives a restart. The actor receives only the final answer.
 */
import { failureIn } from '../../model/faults/failure.ts';
import type { RetryPolicy } from '../../model/faults/retry-policy.ts';
import type { WorkFailed } from '../actor.ts';
import type { Message } from '../address.ts';
import type { Envelope } from '../envelope.ts';
import type { Platform } from '../platform.ts';
import { envelopeCausedBy } from './context.ts';
import { actorTables, cellTables } from './runtime-tables.ts';
import type { CellStore } from './store.ts';

export interface RetryRules {
  readonly policy: RetryPolicy;
  /** Returns false for a request whose actor wants every failure delivered at once. */
  covers(queue: string, request: Message): boolean;
}

/** The message of the timer that ends the wait before a retry. */
export interface RequestAgain extends Message {
  readonly type: 'request-again';
  readonly request: string;
}

export type AnswerDecision =
  | { readonly action: 'deliver' }
  /** The request will be sent again. */
  | { readonly action: 'withhold' }
  /** The tries are used up. The request becomes a dead letter, and the failure is delivered. */
  | { readonly action: 'give-up'; readonly request: Envelope; readonly reason: string };

export function isRequestAgain(message: Message): message is RequestAgain {
  return message.type === 'request-again';
}

function isWorkFailed(message: Message): message is WorkFailed {
  return message.type === 'work-failed';
}

export interface RetryServices {
  readonly store: CellStore;
  readonly platform: Platform;
  readonly retryRules?: RetryRules;
}

/** Decides what becomes of a message that may be a worker's answer. */
export function decideAnswer(services: RetryServices, answer: Envelope, nowMs: number): AnswerDecision {
  const { store, platform, retryRules } = services;
  const { from: queue, message, cause = '' } = answer;
  const { retries } = cellTables(store);
  const before = retries.get(cause)?.state;
  retries.delete(cause);

  if (!isWorkFailed(message) || !retryRules?.covers(queue, message.request)) return { action: 'deliver' };

  const failure = failureIn(message);
  const decision = retryRules.policy.decide(failure, before, nowMs);
  const request = envelopeCausedBy(platform, answer, queue, message.request);

  if (decision.action === 'give-up') {
    if (failure.kind === 'lasting') return { action: 'deliver' };
    const reason = `It failed ${decision.state.failures} times. ${failure.reason}`;
    return { action: 'give-up', request, reason };
  }

  const { delayMs, state } = decision;
  const { timers } = actorTables(store, answer.to);
  const timer: RequestAgain = { type: 'request-again', request: request.id };
  retries.set(request.id, { request, state });
  const envelope = envelopeCausedBy(platform, answer, answer.to, timer);
  timers.set(`$retry ${request.id}`, { atMs: nowMs + delayMs, delayMs, envelope });
  return { action: 'withhold' };
}

/** Reopens the request whose wait is over, and returns it to be sent. */
export function reopenRequest(store: CellStore, { request: id }: RequestAgain): Envelope | undefined {
  const request = cellTables(store).retries.get(id)?.request;
  if (request) actorTables(store, request.from).openRequests.set(id, true);
  return request;
}

/** Drops the retries of an actor that has stopped. */
export function forgetRetries(store: CellStore, actor: string): void {
  const { retries } = cellTables(store);
  for (const [id, { request }] of retries.entries()) if (request.from === actor) retries.delete(id);
}
