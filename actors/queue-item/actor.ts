import type { Behavior, Context } from '../../runtime/actor.ts';
import type { BuildMessage } from '../build/messages.ts';
import { isCurrent } from '../generation.ts';
import { hearOfBuild, loseBuild, takeSupply } from './builds.ts';
import { observeDiscarded } from './facts.ts';
import { recordEnd } from './history.ts';
import type { ItemMessage, RunBatch } from './messages.ts';
import {
  giveUp,
  prepareNext,
  runBatch,
  takeConfigErrors,
  takeConflict,
  takeMerge,
  takePlan,
} from './preparation.ts';
import { takeInputs, takePass } from './reuse.ts';
import { advanceJobs } from './schedule.ts';
import { itemState, type Item, type ItemState } from './state.ts';

type Order = Extract<ItemMessage, { type: 'start-test' | 'cancel-test' | 'stop-item' }>;

/** Owns the current buildset of one change, ref or cycle: its merges, its job graph and its results. */
export const queueItem: Behavior<ItemState, ItemMessage> = {
  kind: 'queue-item',
  state: itemState,

  receive(state, message, context) {
    if (message.type === 'start-test' || message.type === 'cancel-test' || message.type === 'stop-item') {
      return obey(state, message, context);
    }

    // A build may throw on its way out, after its test has ended.
    if (message.type === 'actor-failed' && message.message.type !== 'abandon-build')
      context.send<BuildMessage>(message.actor, { type: 'abandon-build' });

    const test = state.test.get();
    if (!test) return;

    if (message.type !== 'run-batch') hear({ ...state, test, context }, message);
    else if (isCurrent(test.generation, message))
      state.test.set(runBatch({ ...state, test, context }, message.riders));
  },
};

function obey(state: ItemState, order: Order, context: Context<ItemMessage>): void {
  const test = state.test.get();
  const isAbandoned = order.type === 'stop-item' && order.isAbandoned;
  if (test && !isAbandoned) endTest({ ...state, test, context }, order);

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

function endTest(item: Item, order: Order): void {
  recordEnd(item, order.type === 'stop-item' ? order : undefined);

  if (order.type !== 'stop-item') observeDiscarded(item, item.jobs.get(), 'reset');
  else if (!item.told.get().includes('finished') || order.result === 'DEQUEUED')
    observeDiscarded(item, item.jobs.get(), 'dequeue');
}

function hear(item: Item, message: Exclude<ItemMessage, Order | RunBatch>): void {
  const answer = message.type === 'work-failed' ? message.request : message;
  if ('generation' in answer && !isCurrent(item.test.generation, answer)) return;

  switch (message.type) {
    case 'speculated':
      return takeMerge(item, message);
    case 'conflicted':
      return takeConflict(item, message.reason);
    case 'frozen':
      return takePlan(item, message.jobs, message.repoState);
    case 'misconfigured':
      return takeConfigErrors(item, message.reason, message.fileComments);

    case 'work-failed':
      if (message.request.type !== 'digest-inputs') return giveUp(item, 'ERROR', message.reason);
      return takePass(item, message.request.ticket, undefined);
    case 'inputs-digested':
      return takeInputs(item, message);
    case 'pass-found':
      takePass(item, message.ticket, message.pass);
      return advanceJobs(item);

    case 'supply':
      takeSupply(item, message);
      return advanceJobs(item);
    case 'build-news':
      hearOfBuild(item, message);
      return advanceJobs(item);
    case 'actor-failed':
      loseBuild(item, message);
      return advanceJobs(item);
  }
}
