import type { Behavior, Context } from '../../runtime/actor.ts';
import type { BuildMessage } from '../build/messages.ts';
import { isCurrent } from '../generation.ts';
import { onArtifactsSupplied } from './artifacts.ts';
import { onBuildCrashed, onBuildNews, releaseBuildset } from './builds.ts';
import { settleCaches } from './caches.ts';
import { observeDiscarded } from './facts.ts';
import { recordEnd } from './history.ts';
import type { ItemMessage, RunBatch } from './messages.ts';
import {
  finishEarly,
  onConfigErrors,
  onConflict,
  onFrozen,
  onMerged,
  prepareNext,
  runBatch,
} from './preparation.ts';
import { onInputsDigested, onPassFound } from './reuse.ts';
import { advanceJobs } from './schedule.ts';
import { itemState, type ItemState, type TestedItem } from './state.ts';

type Order = Extract<ItemMessage, { type: 'start-test' | 'cancel-test' | 'stop-item' }>;

/** Owns the current buildset of one change, ref or cycle: its merges, its job graph and its results. */
export const queueItem: Behavior<ItemState, ItemMessage> = {
  kind: 'queue-item',
  state: itemState,

  receive(state, message, context) {
    if (message.type === 'start-test' || message.type === 'cancel-test' || message.type === 'stop-item') {
      return handleOrder(state, message, context);
    }

    // A build may throw on its way out, after its buildset has ended.
    if (message.type === 'actor-failed' && message.message.type !== 'abandon-build')
      context.send<BuildMessage>(message.actor, { type: 'abandon-build' });

    const test = state.test.get();
    if (!test) return;

    if (message.type !== 'run-batch') handleAnswer({ ...state, test, context }, message);
    else if (isCurrent(test.generation, message))
      state.test.set(runBatch({ ...state, test, context }, message.riders));
  },
};

function handleOrder(state: ItemState, order: Order, context: Context<ItemMessage>): void {
  const test = state.test.get();
  const isAbandoned = order.type === 'stop-item' && order.isAbandoned;
  if (test && !isAbandoned) endBuildset({ ...state, test, context }, order);
  if (test) releaseBuildset({ ...state, test, context });

  for (const [jobId, { build }] of state.progress.entries()) {
    if (build) context.send<BuildMessage>(build, { type: 'cancel-build' });
    state.progress.delete(jobId);
  }
  if (order.type === 'stop-item') return context.stop();

  for (const [jobId] of state.failedTries.entries()) state.failedTries.delete(jobId);
  for (const slot of [state.merged, state.plans, state.repoState, state.jobs, state.told]) slot.set([]);
  state.isRecorded.set(false);
  if (order.type === 'cancel-test') return state.test.set(undefined);

  state.test.set(order);
  state.buildset.set(context.newId());
  state.startedAtMs.set(context.nowMs);
  prepareNext({ ...state, test: order, context });
}

function endBuildset(item: TestedItem, order: Order): void {
  recordEnd(item, order.type === 'stop-item' ? order : undefined);
  settleCaches(item, order.type === 'stop-item' && order.result === 'MERGED');

  if (order.type !== 'stop-item') observeDiscarded(item, item.jobs.get(), 'reset');
  else if (!item.told.get().includes('finished') || order.result === 'DEQUEUED')
    observeDiscarded(item, item.jobs.get(), 'dequeue');
}

function handleAnswer(item: TestedItem, message: Exclude<ItemMessage, Order | RunBatch>): void {
  const answer = message.type === 'work-failed' ? message.request : message;
  if ('generation' in answer && !isCurrent(item.test.generation, answer)) return;

  switch (message.type) {
    case 'speculated':
      return onMerged(item, message);
    case 'conflicted':
      return onConflict(item, message.reason);
    case 'frozen':
      return onFrozen(item, message.jobs, message.repoState);
    case 'misconfigured':
      return onConfigErrors(item, message.reason, message.fileComments);

    case 'work-failed':
      if (message.request.type !== 'digest-inputs') return finishEarly(item, 'ERROR', message.reason);
      return onPassFound(item, message.request.ticket, undefined);
    case 'inputs-digested':
      return onInputsDigested(item, message);
    case 'pass-found':
      onPassFound(item, message.ticket, message.pass);
      return advanceJobs(item);

    case 'supply':
      onArtifactsSupplied(item, message);
      return advanceJobs(item);
    case 'build-news':
      onBuildNews(item, message);
      return advanceJobs(item);
    case 'actor-failed':
      onBuildCrashed(item, message);
      return advanceJobs(item);
  }
}
