/**
 * Recovers after a handler of the pipeline, or of one of its items, has thrown. The items that the lost message was
 * about leave with the error, so that nothing waits for that message or merges without it.
 */
import { changeKey } from '../../model/change.ts';
import type { ActorFailed } from '../../runtime/actor.ts';
import { kindOf } from '../../runtime/address.ts';
import { BUILD } from '../addresses.ts';
import type { BuildMessage } from '../build/messages.ts';
import type { ItemMessage } from '../queue-item/messages.ts';
import { itemsIn } from './items.ts';
import type { Configure, PipelineMessage } from './messages.ts';
import { dequeue, leave } from './queue/departure.ts';
import { onReportDone } from './reporting/outbox.ts';
import { refuse } from './reporting/receipts.ts';
import type { QueueItem } from './state.ts';
import type { Pipeline } from './strategy.ts';

/** The `configure` that this message says was lost. It is applied once the items have left. */
export function lostConfiguration(message: PipelineMessage, self: string): Configure | undefined {
  if (message.type !== 'actor-failed' || message.actor !== self) return undefined;
  const lost = message.message as PipelineMessage;
  return lost.type === 'configure' ? lost : undefined;
}

export function recover(pipeline: Pipeline, { actor, message, reason: cause }: ActorFailed): void {
  const reason = `Sluice failed: ${cause}`;

  if (actor !== pipeline.context.self) {
    const item = pipeline.items.values().find((one) => one.actor === actor);
    return item
      ? expel(pipeline, item, reason)
      : abandon(pipeline, actor, message as ItemMessage | BuildMessage);
  }

  const lost = message as PipelineMessage;
  if (lost.type === 'offer') return refuse(pipeline, lost.command, reason);
  if (lost.type === 'command' || lost.type === 'decide-held' || lost.type === 'request')
    return refuse(pipeline, lost.id, reason);

  // A report's answer is all that moves its outbox on.
  const about = lost.type === 'work-failed' ? lost.request : lost;
  const isOfReport = about.type === 'report' || about.type === 'reported';
  const endsLanding = ['land', 'landed', 'land-again', 'refit', 'refitted'].includes(about.type);

  if (isOfReport) onReportDone(pipeline, about.item);
  for (const item of itemsHitBy(pipeline, lost)) expel(pipeline, item, reason, endsLanding);
}

/** Ends an item or a build that has thrown on its way out, in the way that asks the least of it. */
function abandon({ context }: Pipeline, actor: string, lost: ItemMessage | BuildMessage): void {
  if (lost.type === 'stop-item') {
    if (!lost.isAbandoned) context.send<ItemMessage>(actor, { ...lost, isAbandoned: true });
  } else if (kindOf(actor) === BUILD && lost.type !== 'abandon-build') {
    context.send<BuildMessage>(actor, { type: 'abandon-build' });
  }
}

function itemsHitBy(pipeline: Pipeline, lost: PipelineMessage): QueueItem[] {
  const { items, bySubject } = pipeline;
  const withId = (id: string): QueueItem[] => [items.get(id) ?? []].flat();

  switch (lost.type) {
    // The last in a queue goes first, so that none is tested again on its way out.
    case 'configure':
    case 'retire':
    case 'restored':
      return items.values().sort((a, b) => b.enqueuedAtMs - a.enqueuedAtMs);
    case 'change-updated':
      return itemsIn(pipeline, bySubject, changeKey(lost.change));
    case 'superseded':
      return lost.changes.flatMap((change) => itemsIn(pipeline, bySubject, changeKey(change)));
    case 'work-failed':
      return withId(lost.request.item);
    default:
      // A merge names its base, so a move of a branch that was lost shows itself when an item tries to land.
      return 'item' in lost ? withId(lost.item) : [];
  }
}

/** A landing is waited for, unless the lost message is the one that would have ended it. */
function expel(pipeline: Pipeline, item: QueueItem, reason: string, endsLanding = false): void {
  if (!pipeline.items.has(item.id)) return;

  if (pipeline.landings.has(item.id) && !endsLanding) dequeue(pipeline, item, reason);
  else leave(pipeline, item, { result: 'ERROR', reason });
}
