/** Tells the log and monitoring that an item has entered or left. */
import type { EventTimes } from '../../../model/event.ts';
import { observe } from '../../../model/facts.ts';
import { targetOf } from '../../../model/speculation.ts';
import { nameOf } from '../items.ts';
import { metricNameOf } from '../projects.ts';
import type { QueueItem } from '../state.ts';
import type { Pipeline } from '../strategy.ts';
import type { ItemEnding } from './ending.ts';

export function logEntry({ context, spec }: Pipeline, item: QueueItem, times: EventTimes | undefined): void {
  context.log('info', `${nameOf(item)} entered ${spec.name}.`, item.event, { change: nameOf(item) });
  observe(context, {
    type: 'item-entered',
    sinceReceivedMs: times && context.nowMs - times.receivedAtMs,
    sinceForwardedMs: times && context.nowMs - times.forwardedAtMs,
  });
}

export function logDeparture(pipeline: Pipeline, item: QueueItem, { result, reason = '' }: ItemEnding): void {
  const { context, spec } = pipeline;
  const { id, event, subjects, enqueuedAtMs, receivedAtMs } = item;
  const label = nameOf(item);
  context.log('info', `${label} left ${spec.name}: ${result}. ${reason}`.trim(), event, { change: label });

  const residentMs = context.nowMs - enqueuedAtMs;
  const sinceReceivedMs = receivedAtMs === undefined ? undefined : context.nowMs - receivedAtMs;
  const about = { item: id, label, changes: subjects.length, ...metricNameOf(pipeline, subjects[0]) };

  observe(context, { type: 'item-left', ...about, result, residentMs, sinceReceivedMs }, event);
  for (const subject of subjects)
    observe(context, { type: 'change-left', ...targetOf(subject), residentMs }, event);
}
