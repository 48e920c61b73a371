/** A reset drops the buildsets whose base no longer holds. Their items start again as the window allows. */
import { observe, type ResetCause } from '../../../model/facts.ts';
import { invariant } from '../../../model/faults/invariant.ts';
import { isLeftOut } from '../buildset.ts';
import { batchOf, dropBuildset, findSpeculation } from '../items.ts';
import { rowOf, update } from '../state.ts';
import type { Pipeline } from '../strategy.ts';

/** Resets an item, its batch, and all the items that are tested on top of them. */
export function reset(pipeline: Pipeline, id: string, why: ResetCause): void {
  const { strategy } = pipeline;
  if (!strategy.isUnderTest(pipeline, id)) return;

  const first = batchOf(pipeline, id)[0] ?? rowOf(pipeline.items, id);
  dropBuildsets(pipeline, [first.id, ...strategy.followersOf(pipeline, first)], why);
}

/**
 * Resets the items that are tested on top of an item, or with it. Call it before that item fails or leaves unmerged.
 */
export function resetBehind(pipeline: Pipeline, id: string, why: ResetCause): void {
  const buildset = findSpeculation(pipeline, id);

  if (buildset?.batch) reset(pipeline, id, why);
  else if (buildset && !isLeftOut(buildset))
    dropBuildsets(pipeline, pipeline.strategy.followersOf(pipeline, rowOf(pipeline.items, id)), why);
}

function dropBuildsets(pipeline: Pipeline, ids: readonly string[], why: ResetCause): void {
  const { context, queues } = pipeline;
  const tested = ids.filter((id) => pipeline.buildsets.has(id)).map((id) => rowOf(pipeline.items, id));

  for (const { id, actor, event } of tested) {
    context.send(actor, { type: 'cancel-test' }, event);
    const condemned = pipeline.landings.get(id)?.condemned;
    if (condemned !== undefined) pipeline.lateDequeues.set(id, condemned);
  }
  for (const id of ids) dropBuildset(pipeline, id);

  const [first] = tested;
  if (!first) return;

  const started = rowOf(queues, first.queue).started - tested.length;
  invariant(started >= 0, 'A queue counts each of its items that has a buildset.');
  update(queues, first.queue, { frontier: first.id, started });
  pipeline.dirtyQueues.add(first.queue);
  observe(context, { type: 'queue-reset', items: tested.length, ...why });
}
