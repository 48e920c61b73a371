/**
 * An item that a freeze stops is taken out of its queue, so that it holds up no other, and has no test.
 * It comes back at the end of the queue, and so merges only on a test that began after the freeze.
 */
import { reachable } from '../../model/dependency.ts';
import { describeFreeze } from '../../model/merge-freeze.ts';
import { nameOf } from './entries.ts';
import { freezeOn } from './freezes.ts';
import { append, unlink, walk } from './queues.ts';
import { remark } from './reports.ts';
import { rewind } from './rewinding.ts';
import { rowOf, update, type Entry, type Pipeline } from './state.ts';

/** Says whether it is parked now. A merge that is under way cannot be stopped. */
export function parkIfFrozen(pipeline: Pipeline, entry: Entry): boolean {
  const { id } = entry;
  const { parked } = pipeline;
  if (parked.has(id) || !pipeline.entries.has(id)) return parked.has(id);

  const awaited = pipeline.landings.has(id) ? undefined : obstacleOf(pipeline, entry);
  if (awaited === undefined) return false;

  rewind(pipeline, id, { cause: 'freeze' });
  unlink(pipeline, entry);
  parked.set(id, { number: pipeline.nextNumber(), awaited });
  remark(pipeline, entry, `It waits for ${awaited}\n\nIt will then be tested, and needs no new approval.`);

  for (const dependent of pipeline.byNeed.get(id).sort())
    parkIfFrozen(pipeline, rowOf(pipeline.entries, dependent));
  return true;
}

function obstacleOf(pipeline: Pipeline, entry: Entry): string | undefined {
  const freeze = freezeOn(pipeline, entry);
  if (freeze) return `a freeze to end. ${describeFreeze(freeze)}`;

  const need = entry.needs.find((other) => pipeline.parked.has(other));
  return need && `${nameOf(rowOf(pipeline.entries, need))}, which it depends on and which is frozen`;
}

export function reviewParking(pipeline: Pipeline): void {
  const queued = pipeline.queues
    .values()
    .sort((a, b) => a.number - b.number)
    .flatMap(({ head }) => [...walk(pipeline, head, 'behind')]);
  for (const id of queued) parkIfFrozen(pipeline, rowOf(pipeline.entries, id));
  unpark(pipeline);
}

/** In the order in which they were parked, but each behind what it needs. */
export function unpark(pipeline: Pipeline): void {
  const { parked } = pipeline;

  function release(id: string): void {
    const entry = rowOf(pipeline.entries, id);
    const awaited = obstacleOf(pipeline, entry);
    if (awaited !== undefined)
      return awaited === parked.get(id)?.awaited ? undefined : update(parked, id, { awaited });

    parked.delete(id);
    append(pipeline, entry);
  }

  for (let count = Infinity; parked.size > 0 && parked.size < count;) {
    count = parked.size;
    for (const [id] of parked.entries().sort(([, a], [, b]) => a.number - b.number)) release(id);
  }
}

export function exempt(pipeline: Pipeline, entries: readonly Entry[]): void {
  const needsOf = (id: string): readonly string[] => pipeline.entries.get(id)?.needs ?? [];

  for (const id of reachable(
    entries.map((entry) => entry.id),
    needsOf,
  ))
    if (pipeline.entries.has(id)) update(pipeline.tallies, id, { isUrgent: true });
  unpark(pipeline);
}
