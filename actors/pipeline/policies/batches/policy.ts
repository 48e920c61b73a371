/**
 * Batches: items that follow one another gather, each merged on the one before, and the last runs the jobs of them all.
 * A batch that fails is split, and the items behind it wait for the outcome.
 */
import { observe } from '../../../../model/facts.ts';
import { stackFrom } from '../../queue/speculation.ts';
import { rowOf, update, type QueueItem } from '../../state.ts';
import type { Pipeline, Policy, StartCandidate } from '../../strategy.ts';
import { Gathering } from './gathering.ts';
import { batchTables, type BatchTables } from './tables.ts';

/** The parts of a split run side by side. With more than two, a culprit is found in fewer rounds. */
const PARTS = 4;

export const batches: Policy = (inner, storage) => {
  const tables = batchTables(storage);
  const { gathered, suspects } = tables;

  return {
    isUnderTest: (pipeline, id) => inner.isUnderTest(pipeline, id) || suspects.has(id),
    mayShare: (one, other) => inner.mayShare(one, other) && isSameSplit(tables, one, other),
    sharingOf: (pipeline, candidate) => sharingOf(pipeline, tables, candidate),

    receive(pipeline, message) {
      if (message.type !== 'wake' || message.queue === undefined) return inner.receive(pipeline, message);
      pipeline.dirtyQueues.add(message.queue);
      return true;
    },

    onEvent(pipeline, event) {
      inner.onEvent(pipeline, event);

      if (event.type === 'gathered')
        gathered.set(event.id, { rider: event.member, atMs: pipeline.context.nowMs });
      if (event.type === 'window-filled') new Gathering(pipeline, tables).launchDue(event.queue);
      if (event.type === 'batch-failed') split(pipeline, tables, event.items);
      if (event.type === 'buildset-dropped') gathered.delete(event.id);
      if (event.type === 'buildset-dropped' || event.type === 'buildset-passed') suspects.delete(event.id);
    },

    awaitedBy(state, item, position) {
      const { base, exceededWindow } = position;
      if (suspects.has(item.id)) return 'those ahead to pass. Its batch has failed, and will then be split';

      const isBehindSuspect = exceededWindow === undefined && base !== undefined && suspects.has(base);
      return isBehindSuspect
        ? 'the culprit of a failed batch to be found'
        : inner.awaitedBy(state, item, position);
    },
  };
};

/** The item joins the batch that is gathering just ahead of it, if it can. Any other batch in its base starts first. */
function sharingOf(
  pipeline: Pipeline,
  tables: BatchTables,
  { item, supports, ahead }: StartCandidate,
): 'alone' | 'gather' | 'wait' {
  const gathering = new Gathering(pipeline, tables);
  const open = supports.filter((id) => gathering.isLast(id));
  const closed = open.filter((id) => id !== ahead || !gathering.hasRoom(id, item));

  for (const id of closed) gathering.launch(id);
  if (closed.length > 0 || waitsForSplit(pipeline, tables, item.id, supports)) return 'wait';

  for (const id of open) update(tables.gathered, id, { next: item.id });
  return gathering.mayGather(item) ? 'gather' : 'alone';
}

/** A failed batch is split only once all ahead of it have passed, since one of those may be the cause. */
function waitsForSplit(
  pipeline: Pipeline,
  tables: BatchTables,
  id: string,
  supports: readonly string[],
): boolean {
  if (tables.suspects.size === 0) return false;

  return supports
    .flatMap((support) => [...stackFrom(pipeline, support)])
    .filter((other) => !['passed', 'landing'].includes(rowOf(pipeline.buildsets, other).phase))
    .some((undecided) => !isSameSplit(tables, undecided, id));
}

/** Two items that are under no suspicion count as being of the same split. */
function isSameSplit({ suspects }: BatchTables, one: string, other: string): boolean {
  return suspects.get(one)?.split === suspects.get(other)?.split;
}

function split(pipeline: Pipeline, { suspects }: BatchTables, items: readonly QueueItem[]): void {
  const suspect = { split: pipeline.nextNumber(), limit: Math.ceil(items.length / PARTS) };
  for (const { id } of items) suspects.set(id, suspect);
  observe(pipeline.context, { type: 'batch-split' });
}
