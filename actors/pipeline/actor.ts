import type { ActorFailed, Behavior } from '../../runtime/actor.ts';
import { namesOf } from '../../runtime/address.ts';
import { consider } from './admission.ts';
import { meetDemands } from './artifacts.ts';
import { hearOfMove } from './branch-moves.ts';
import { answer, obey } from './commands.ts';
import { reconfigure, retire } from './configuration.ts';
import { dequeue, leave } from './departure.ts';
import { pipelineLevels } from './facts.ts';
import { settleHead } from './head.ts';
import { learn, supersede } from './knowledge.ts';
import { hearOfLanding, hearOfLandingError, landNext } from './landing.ts';
import type { Configure, PipelineMessage } from './messages.ts';
import { reportMade } from './reports.ts';
import { hearOfTest } from './results.ts';
import { startTests } from './speculation.ts';
import { pipelineState, type Pipeline, type PipelineState } from './state.ts';
import { describePipeline } from './view.ts';

/** Owns a pipeline's change list, and the decision to report or to merge. */
export const pipeline: Behavior<PipelineState, PipelineMessage> = {
  kind: 'pipeline',
  state: pipelineState,
  view: describePipeline,
  levels: pipelineLevels,

  receive(state, message, context) {
    const before = state.settings.get();
    const settings = message.type === 'configure' ? message.settings : before;
    if (!settings) return;

    const [tenant = ''] = namesOf(context.self);
    const pipeline = { ...state, tenant, settings, spec: settings.spec, context, stirred: new Set<string>() };

    if (message.type === 'configure') {
      state.settings.set(settings);
      reconfigure(pipeline, message, before);
    } else {
      receive(pipeline, message);
    }
    moveOn(pipeline);
  },
};

function receive(pipeline: Pipeline, message: Exclude<PipelineMessage, Configure>): void {
  switch (message.type) {
    case 'retire':
      return retire(pipeline);
    case 'offer':
      return consider(pipeline, message);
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

    case 'work-failed':
      if (message.request.type === 'report') return reportMade(pipeline, message.request.item);
      return hearOfLandingError(pipeline, message.request.item, message.reason);

    case 'actor-failed':
      return recover(pipeline, message);
  }
}

/** A queue that moves on stirs itself again, so this ends when every queue is waiting for something. */
function moveOn(pipeline: Pipeline): void {
  const { stirred } = pipeline;
  if (stirred.size === 0) return;

  for (const key of pipeline.paused.get() ? [] : stirred) {
    stirred.delete(key);
    settleHead(pipeline, key);
    if (!stirred.has(key)) startTests(pipeline, key);
  }
  meetDemands(pipeline);
}

/** The item that a handler threw on leaves with the error, so that nothing waits for it. */
function recover(pipeline: Pipeline, { actor, message, reason: cause }: ActorFailed): void {
  const reason = `Sluice failed: ${cause}`;
  const isOwn = actor === pipeline.context.self;
  const lost = message as PipelineMessage;

  if (isOwn && lost.type === 'offer') return answer(pipeline, lost.command, false, reason);
  if (isOwn && lost.type === 'command') return answer(pipeline, lost.id, false, reason);

  const entry = pipeline.entries
    .values()
    .find((one) => (isOwn ? 'item' in lost && lost.item === one.id : one.actor === actor));
  if (!entry) return;

  // Only the lost answer could have ended a landing. Otherwise that answer is still to come, and decides.
  if (pipeline.landings.has(entry.id) && !(isOwn && lost.type === 'landed')) dequeue(pipeline, entry, reason);
  else leave(pipeline, entry, { result: 'ERROR', reason });
}
