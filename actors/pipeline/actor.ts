import { failureIn } from '../../model/faults/failure.ts';
import { HELD_TOPIC } from '../../model/site/held.ts';
import type { Behavior } from '../../runtime/actor.ts';
import { namesOf } from '../../runtime/address.ts';
import { onOffer } from './admission/admit.ts';
import { holdIfOld, holdQueued } from './admission/after-restore.ts';
import { dropOutdatedBar, holdBacklog, lift } from './admission/bars.ts';
import { onChangeUpdated, supersede } from './admission/change-updates.ts';
import { decideHeld, listHeld } from './admission/held.ts';
import { handleCommand } from './commands.ts';
import { reconfigure, retire } from './configuration.ts';
import { mergeNext } from './landing/merge.ts';
import type { PipelineMessage } from './messages.ts';
import { strategyFor } from './policies/index.ts';
import { supplyArtifacts } from './queue/artifacts.ts';
import { onBranchMoved } from './queue/branch-moves.ts';
import { dequeue } from './queue/departure.ts';
import { onMergeError, onMergeResult, settleHeads } from './queue/heads.ts';
import { onBuildsetNews } from './queue/results.ts';
import { fillWindow } from './queue/start.ts';
import { lostConfiguration, recover } from './recovery.ts';
import { onReportDone, onReportFailed } from './reporting/outbox.ts';
import { onRequest } from './requests/requests.ts';
import { reviewWish } from './requests/wishes.ts';
import { pipelineState, rowOf } from './state.ts';
import { pipelineGauges } from './status/gauges.ts';
import { pipelineWaits } from './status/operator-waits.ts';
import { describePipeline } from './status/view.ts';
import type { Pipeline, StateWithStrategy } from './strategy.ts';

/** Owns a pipeline's change list, and the decision to report or to merge. */
export const pipeline: Behavior<StateWithStrategy, PipelineMessage> = {
  kind: 'pipeline',
  state: (storage) => ({ ...pipelineState(storage), strategy: strategyFor(storage) }),
  view: (state, inspect, topic) =>
    topic === HELD_TOPIC ? listHeld(state) : describePipeline(state, inspect),
  gauges: pipelineGauges,
  waits: pipelineWaits,

  retirement: {
    isRetired: ({ retired, settings, items, outboxes }) =>
      (retired.get() || !settings.get()) && items.size + outboxes.size === 0,
    keeps: () => false,
  },

  receive(state, message, context) {
    const before = state.settings.get();
    const configure = message.type === 'configure' ? message : lostConfiguration(message, context.self);
    const settings = configure?.settings ?? before;
    if (!settings) return;

    const pipeline: Pipeline = {
      ...state,
      tenant: namesOf(context.self)[0] ?? '',
      settings,
      spec: settings.spec,
      context,
      dirtyQueues: new Set(),
      lateDequeues: new Map(),
    };

    if (!state.strategy.receive(pipeline, message)) receive(pipeline, message);
    if (configure) {
      state.settings.set(settings);
      state.retired.set(false);
      reconfigure(pipeline, configure, before);
    }
    advance(pipeline);
  },
};

function receive(pipeline: Pipeline, message: PipelineMessage): void {
  switch (message.type) {
    case 'retire':
      return retire(pipeline);
    case 'command':
      return handleCommand(pipeline, message.id, message.command);
    case 'request':
      return onRequest(pipeline, message);
    case 'actor-failed':
      return recover(pipeline, message);

    // Admission.
    case 'offer':
      if (!holdIfOld(pipeline, message)) onOffer(pipeline, message);
      return;
    case 'change-updated':
      onChangeUpdated(pipeline, message.change);
      dropOutdatedBar(pipeline, message.change);
      return reviewWish(pipeline, message.change);
    case 'consent':
      return lift(pipeline, message.change);
    case 'old-consent':
      return holdBacklog(pipeline, message.change, message.event);
    case 'superseded':
      return supersede(pipeline, message.changes, message.by);
    case 'restored':
      return holdQueued(pipeline);
    case 'decide-held':
      return decideHeld(pipeline, message);

    // The queue.
    case 'branch-moved':
      return onBranchMoved(pipeline, message);
    case 'test-news':
      return onBuildsetNews(pipeline, message);

    // Landing and reporting.
    case 'landed':
      return onMergeResult(pipeline, message.item, message.landing);
    case 'land-again':
      return mergeNext(pipeline, message.item);
    case 'reported':
      return onReportDone(pipeline, message.item);
    case 'work-failed': {
      const { request } = message;
      if (request.type === 'land') onMergeError(pipeline, request.item, failureIn(message));
      if (request.type === 'report') onReportFailed(pipeline, request, failureIn(message));
      return;
    }

    // The caller applies a configuration, and the other messages are for the policies.
    case 'configure':
    case 'wake':
    case 'surveyed':
    case 'refitted':
      return;
  }
}

/** A queue in which something has moved is dirty again, so the loop ends when every queue waits for something. */
function advance(pipeline: Pipeline): void {
  const { dirtyQueues, lateDequeues, items } = pipeline;
  for (const [id, reason] of lateDequeues) if (items.has(id)) dequeue(pipeline, rowOf(items, id), reason);
  if (dirtyQueues.size === 0) return;

  for (const key of pipeline.paused.get() ? [] : dirtyQueues) {
    dirtyQueues.delete(key);
    settleHeads(pipeline, key);
    if (!dirtyQueues.has(key)) fillWindow(pipeline, key);
  }
  supplyArtifacts(pipeline);
}
