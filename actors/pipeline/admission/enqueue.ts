/** Creates a queue item, at the end of its queue. */
import { changeKey } from '../../../model/change.ts';
import { changesOf } from '../../../model/speculation.ts';
import { QUEUE_ITEM, tenantAt } from '../../addresses.ts';
import { addItem } from '../items.ts';
import type { Offer } from '../messages.ts';
import { queueFor } from '../projects.ts';
import { dequeue } from '../queue/departure.ts';
import { append } from '../queue/order.ts';
import { logEntry } from '../reporting/log.ts';
import { reportProgress } from '../reporting/reports.ts';
import { rowOf, type QueueItem } from '../state.ts';
import type { Pipeline } from '../strategy.ts';

/**
 * `joining` is the queue of the items that this one needs. After a reconfiguration it may differ from its project's.
 */
export function enqueue(
  pipeline: Pipeline,
  { event, hops = 0, times }: Offer,
  contents: Pick<QueueItem, 'subjects' | 'carried' | 'needs'>,
  joining?: string,
): void {
  const { context, spec, tenant, strategy } = pipeline;
  const id = context.newId();
  const queue =
    spec.manager === 'independent' ? id : (joining ?? queueFor(pipeline, contents.subjects[0]).key);
  if (spec.manager === 'supercedent') dropWaiting(pipeline, queue);

  const origin = { id, event, enqueuedAtMs: context.nowMs, receivedAtMs: times?.receivedAtMs };
  const actor = context.spawn(QUEUE_ITEM, id, { ...origin, tenant, pipeline: spec.name });
  const item = { ...origin, actor, queue, ...contents };
  addItem(pipeline, item);
  append(pipeline, item);
  strategy.onEvent(pipeline, { type: 'entered', item });

  logEntry(pipeline, item, times);
  reportProgress(pipeline, item, 'enqueue');
  strategy.setAside(pipeline, item);

  const changes = changesOf(item.subjects);
  for (const table of [pipeline.bars, pipeline.wishes])
    for (const change of changes) table.delete(changeKey(change));

  if (changes.length > 0 && pipeline.settings.announces.includes('enqueued')) {
    context.send(tenantAt(tenant), { type: 'enqueued', pipeline: spec.name, changes, hops });
  }
}

/** A supercedent queue holds the item that is being tested, and the latest one. */
function dropWaiting(pipeline: Pipeline, key: string): void {
  const waiting = pipeline.queues.get(key)?.frontier;
  if (waiting !== undefined) dequeue(pipeline, rowOf(pipeline.items, waiting), 'A later item superseded it.');
}
