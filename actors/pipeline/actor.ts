import { failureIn } from '../../model/faults/failure.ts';
import { HELD_TOPIC } from '../../model/site/held.ts';
import type { Behavior } from '../../runtime/actor.ts';
import { namesOf } from '../../runtime/address.ts';
import { consider } from './admission.ts';
import { decideHeld, holdIfOld, holdQueued, listHeld } from './after-restore.ts';
import { meetDemands } from './artifacts.ts';
import { hearOfMove } from './branch-moves.ts';
import { obey } from './commands.ts';
import { reconfigure, retire } from './configuration.ts';
import { dequeue } from './departure.ts';
import { pipelineLevels } from './facts.ts';
import { reviewFreezes, reviewWhenDue } from './freezes.ts';
import { settleHeads } from './head.ts';
import { noteLostReport, pipelineWaits } from './held-up.ts';
import { learn, supersede } from './knowledge.ts';
import { hearOfLanding, hearOfLandingError, landNext } from './landing.ts';
import { takeLanes } from './lanes.ts';
import type { Configure, PipelineMessage } from './messages.ts';
import { lostConfiguration, recover } from './recovery.ts';
import { takeRefit } from './refit.ts';
import { reportMade } from './reports.ts';
import { hearOfTest } from './results.ts';
import { startTests } from './starting.ts';
import { pipelineState, rowOf, type Pipeline, type PipelineState } from './state.ts';
import { describePipeline } from './view.ts';

/** Owns a pipeline's change list, and the decision to report or to merge. */
export const pipeline: Behavior<PipelineState, PipelineMessage> = {
  kind: 'pipeline',
  state: pipelineState,
  view: (state, inspect, topic) =>
    topic === HELD_TOPIC ? listHeld(state) : describePipeline(state, inspect),
  levels: pipelineLevels,
  waits: pipelineWaits,

  retirement: {
    isRetired: ({ retired, settings, entries, outboxes }) =>
      (retired.get() || !settings.get()) && entries.size + outboxes.size === 0,
    keeps: () => false,
  },

  receive(state, message, context) {
    const before = state.settings.get();
    const configure = message.type === 'configure' ? message : lostConfiguration(message, context.self);
    const settings = configure?.settings ?? before;
    if (!settings) return;

    const [tenant = ''] = namesOf(context.self);
    const scratch = { stirred: new Set<string>(), released: new Map<string, string>() };
    const pipeline = { ...state, tenant, settings, spec: settings.spec, context, ...scratch };
    reviewWhenDue(pipeline);

    if (message.type !== 'configure') receive(pipeline, message);
    if (configure) {
      state.settings.set(settings);
      state.retired.set(false);
      reconfigure(pipeline, configure, before);
    }
    moveOn(pipeline);
  },
};

function receive(pipeline: Pipeline, message: Exclude<PipelineMessage, Configure>): void {
  switch (message.type) {
    case 'retire':
      pipeline.retired.set(true);
      return retire(pipeline);
    case 'restored':
      return holdQueued(pipeline);
    case 'decide-held':
      return decideHeld(pipeline, message);
    case 'offer':
      if (!holdIfOld(pipeline, message)) consider(pipeline, message);
      return;
    case 'change-updated':
      return learn(pipeline, message.change);
    case 'branch-moved':
      return hearOfMove(pipeline, message);
    case 'superseded':
      return supersede(pipeline, message.changes, message.by);
    case 'command':
      return obey(pipeline, message.id, message.command);
    case 'test-news':
      return hearOfTest(pipeline, message);
    case 'landed':
      return hearOfLanding(pipeline, message);
    case 'land-again':
      return landNext(pipeline, message.item);
    case 'reported':
      return reportMade(pipeline, message.item);

    case 'wake':
      if (message.queue === undefined) reviewFreezes(pipeline);
      else pipeline.stirred.add(message.queue);
      return;
    case 'surveyed':
      return takeLanes(pipeline, message.item, message.lanes);
    case 'refitted':
      return takeRefit(pipeline, message.item, message.merges);

    case 'work-failed':
      return takeFailedWork(pipeline, message);
    case 'actor-failed':
      return recover(pipeline, message);
  }
}

function takeFailedWork(pipeline: Pipeline, failed: Extract<PipelineMessage, { type: 'work-failed' }>): void {
  const { request } = failed;
  const failure = failureIn(failed);

  switch (request.type) {
    case 'report':
      if (failure.kind === 'lasting') noteLostReport(pipeline, request, failure.reason);
      return reportMade(pipeline, request.item);
    case 'land':
      return hearOfLandingError(pipeline, request.item, failure);
    case 'survey':
      return takeLanes(pipeline, request.item, 'all');
    case 'refit':
      return takeRefit(pipeline, request.item, undefined);
  }
}

/** A queue that moves on stirs itself again, so this ends when every queue is waiting for something. */
function moveOn(pipeline: Pipeline): void {
  const { stirred, released, entries } = pipeline;
  for (const [id, reason] of released) if (entries.has(id)) dequeue(pipeline, rowOf(entries, id), reason);
  if (stirred.size === 0) return;

  for (const key of pipeline.paused.get() ? [] : stirred) {
    stirred.delete(key);
    settleHeads(pipeline, key);
    if (!stirred.has(key)) startTests(pipeline, key);
  }
  meetDemands(pipeline);
}
