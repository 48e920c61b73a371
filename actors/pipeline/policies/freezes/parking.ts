/**
 * An item that a merge freeze stops is parked: it leaves its queue, so that it holds up no other, and has no buildset.
 * It comes back at the end of the queue, and so merges only on a test that began after the freeze.
 */
import { reachable } from '../../../../model/dependency.ts';
import { describeFreeze } from '../../../../model/merge-freeze.ts';
import { nameOf } from '../../items.ts';
import { append, unlink, walk } from '../../queue/order.ts';
import { reset } from '../../queue/reset.ts';
import { comment } from '../../reporting/reports.ts';
import { rowOf, update, type QueueItem } from '../../state.ts';
import type { Pipeline } from '../../strategy.ts';
import { freezeOn } from './matching.ts';
import type { FreezeTables } from './tables.ts';

/** Returns true if the item is now parked. A merge that is under way cannot be stopped. */
export function parkIfFrozen(pipeline: Pipeline, tables: FreezeTables, item: QueueItem): boolean {
  const { id } = item;
  const { parked } = tables;
  if (parked.has(id) || !pipeline.items.has(id)) return parked.has(id);

  const awaited = pipeline.landings.has(id) ? undefined : obstacleOf(pipeline, tables, item);
  if (awaited === undefined) return false;

  reset(pipeline, id, { cause: 'freeze' });
  unlink(pipeline, item);
  parked.set(id, { number: pipeline.nextNumber(), awaited });
  comment(pipeline, item, `It waits for ${awaited}\n\nIt will then be tested, and needs no new approval.`);

  for (const dependent of pipeline.byNeed.get(id).sort())
    parkIfFrozen(pipeline, tables, rowOf(pipeline.items, dependent));
  return true;
}

function obstacleOf(pipeline: Pipeline, tables: FreezeTables, item: QueueItem): string | undefined {
  const freeze = freezeOn(pipeline, tables, item);
  if (freeze) return `a freeze to end. ${describeFreeze(freeze)}`;

  const need = item.needs.find((other) => tables.parked.has(other));
  return need && `${nameOf(rowOf(pipeline.items, need))}, which it depends on and which is frozen`;
}

export function reviewParking(pipeline: Pipeline, tables: FreezeTables): void {
  const queued = pipeline.queues
    .values()
    .sort((a, b) => a.number - b.number)
    .flatMap(({ head }) => [...walk(pipeline, head, 'behind')]);

  for (const id of queued) parkIfFrozen(pipeline, tables, rowOf(pipeline.items, id));
  unpark(pipeline, tables);
}

/** Returns the items that are free again to their queues, in the order of parking but each behind what it needs. */
export function unpark(pipeline: Pipeline, tables: FreezeTables): void {
  const { parked } = tables;

  for (let count = Infinity; parked.size > 0 && parked.size < count;) {
    count = parked.size;

    for (const [id, { awaited: before }] of parkedInOrder(tables)) {
      const item = rowOf(pipeline.items, id);
      const awaited = obstacleOf(pipeline, tables, item);

      if (awaited === undefined) {
        parked.delete(id);
        append(pipeline, item);
      } else if (awaited !== before) update(parked, id, { awaited });
    }
  }
}

export function parkedInOrder({ parked }: FreezeTables): [id: string, { readonly awaited: string }][] {
  return parked.entries().sort(([, a], [, b]) => a.number - b.number);
}

/** Lets the items, and all that they need, through every merge freeze. */
export function exempt(pipeline: Pipeline, tables: FreezeTables, items: readonly QueueItem[]): void {
  const needsOf = (id: string): readonly string[] => pipeline.items.get(id)?.needs ?? [];
  const ids = items.map(({ id }) => id);

  for (const id of reachable(ids, needsOf))
    if (pipeline.items.has(id)) update(pipeline.records, id, { isUrgent: true });
  unpark(pipeline, tables);
}
