/** Whose test must start again. */
import { observe, type ResetCause } from '../../model/facts.ts';
import { batchOf, forgetTest } from './entries.ts';
import { followersInLanes } from './lanes.ts';
import { walk } from './queues.ts';
import { isSteppedAround } from './speculation.ts';
import { rowOf, update, type Pipeline } from './state.ts';

/** Ends the tests of an item, of its batch and of all that follow them. They start again as the window allows. */
export function rewind(pipeline: Pipeline, from: string | undefined, why: ResetCause): void {
  if (from === undefined || !isTouched(pipeline, from)) return;

  const first = batchOf(pipeline, from)[0]?.id ?? from;
  endTests(pipeline, [first, ...followersOf(pipeline, first)], why);
}

/** Call before an item fails or leaves unmerged: whoever was tested on top of it, or with it, starts again. */
export function rewindBehind(pipeline: Pipeline, id: string, why: ResetCause): void {
  const test = pipeline.tests.get(id);
  if (test?.batch) rewind(pipeline, id, why);
  else if (test && !isSteppedAround(test)) endTests(pipeline, followersOf(pipeline, id), why);
}

/** Whether it has a test, or is under suspicion from one. */
function isTouched({ tests, suspects }: Pipeline, id: string): boolean {
  return tests.has(id) || suspects.has(id);
}

function followersOf(pipeline: Pipeline, id: string): string[] {
  if (rowOf(pipeline.queues, rowOf(pipeline.entries, id).queue).hasLanes)
    return followersInLanes(pipeline, id).filter((other) => isTouched(pipeline, other));

  const followers = [];
  for (const other of walk(pipeline, rowOf(pipeline.links, id).behind, 'behind')) {
    if (!isTouched(pipeline, other)) break;
    followers.push(other);
  }
  return followers;
}

function endTests(pipeline: Pipeline, ids: readonly string[], why: ResetCause): void {
  const { context, queues } = pipeline;
  const tested = ids.filter((id) => pipeline.tests.has(id)).map((id) => rowOf(pipeline.entries, id));

  for (const { id, actor, event } of tested) {
    context.send(actor, { type: 'cancel-test' }, event);
    const condemned = pipeline.landings.get(id)?.condemned;
    if (condemned !== undefined) pipeline.released.set(id, condemned);
  }
  for (const id of ids) forgetTest(pipeline, id);

  const [first] = tested;
  if (!first) return;

  update(queues, first.queue, {
    frontier: first.id,
    started: rowOf(queues, first.queue).started - tested.length,
  });
  pipeline.stirred.add(first.queue);
  observe(context, { type: 'queue-reset', items: tested.length, ...why });
}
