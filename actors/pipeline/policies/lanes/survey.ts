/** Finds out which lanes each item is in. The merger reads them from the files that the item changes. */
import { projectKey } from '../../../../model/change.ts';
import { observe } from '../../../../model/facts.ts';
import { joinLanes, type Lanes } from '../../../../model/lanes.ts';
import { changesOf } from '../../../../model/speculation.ts';
import type { Table } from '../../../../runtime/table.ts';
import { mergerQueue } from '../../../addresses.ts';
import { rowOf, type QueueItem } from '../../state.ts';
import type { Pipeline } from '../../strategy.ts';

/** Each item's lanes. `found` lanes are those of its own files, and `settled` ones include those of what it needs. */
export type LaneTable = Table<
  { readonly state: 'asked' } | { readonly state: 'found' | 'settled'; readonly lanes: Lanes }
>;

/** An item is in all lanes until its own are settled. */
export function lanesIn(table: LaneTable, id: string): Lanes {
  const known = table.get(id);
  return known?.state === 'settled' ? known.lanes : 'all';
}

export function requestSurvey(pipeline: Pipeline, table: LaneTable, item: QueueItem): void {
  const { id, queue, subjects, event } = item;
  const changes = changesOf(subjects).flatMap((change) => {
    const laneMap = pipeline.projects.get(projectKey(change))?.laneMap;
    return laneMap ? { change, laneMap } : [];
  });
  if (!pipeline.queues.get(queue)?.hasLanes || changes.length < subjects.length) return;

  table.set(id, { state: 'asked' });
  pipeline.context.request(mergerQueue(pipeline.tenant), { type: 'survey', item: id, changes }, event);
}

export function onSurveyed(pipeline: Pipeline, table: LaneTable, id: string, lanes: Lanes): void {
  const item = pipeline.items.get(id);
  if (!item) return;

  table.set(id, { state: 'found', lanes });
  pipeline.dirtyQueues.add(item.queue);
  observe(pipeline.context, { type: 'lanes-found', meets: lanes === 'all' ? 'all' : 'some' });
}

/**
 * Adds the lanes of what an item needs to its own, so that it always meets those items. Call it in the queue's order.
 * Returns false while the survey is under way.
 */
export function settleLanes({ items }: Pipeline, table: LaneTable, id: string): boolean {
  const known = table.get(id);
  if (known?.state !== 'found') return known?.state !== 'asked';

  const needs = rowOf(items, id).needs.filter((need) => items.has(need));
  const lanes = needs.map((need) => lanesIn(table, need)).reduce(joinLanes, known.lanes);
  table.set(id, { state: 'settled', lanes });
  return true;
}
