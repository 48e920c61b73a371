/** Who is tested on top of whom, and whose test must start again. */
import { projectKey, summaryOf } from '../../model/change.ts';
import { observe, type ResetCause } from '../../model/facts.ts';
import type { BuildContext } from '../../model/work.ts';
import { stepsOf } from './entries.ts';
import { placeOf } from './placement.ts';
import { walk } from './queues.ts';
import { rowOf, update, type Entry, type Pipeline, type PipelineState, type Test } from './state.ts';
import { windowOf } from './window.ts';

/** Jobs are told of this many of the changes ahead, the nearest ones. All are in what they test. */
const MAX_LISTED_AHEAD = 100;

/** Whether those behind are tested without it. */
export function isSteppedAround({ phase }: Test): boolean {
  return phase === 'failing' || phase === 'failed' || phase === 'blocked';
}

/** The nearest item ahead that may still merge. */
export function groundOf(state: Pick<PipelineState, 'links' | 'tests'>, id: string): string | undefined {
  for (const other of walk(state, state.links.get(id)?.ahead, 'ahead')) {
    const test = state.tests.get(other);
    if (!test || !isSteppedAround(test)) return other;
  }
  return undefined;
}

/** Starts the tests that the window allows, each once it is known what the one ahead leaves it. */
export function startTests(pipeline: Pipeline, key: string): void {
  const { queues, tests } = pipeline;
  const window = windowOf(pipeline, pipeline.spec, key) || Infinity;

  for (let queue = queues.get(key); queue?.frontier && queue.started < window; queue = queues.get(key)) {
    const entry = rowOf(pipeline.entries, queue.frontier);
    const testedOn = groundOf(pipeline, entry.id);
    const ground = testedOn === undefined ? undefined : rowOf(tests, testedOn);
    if (ground?.phase === 'preparing' || ground?.holdsFollowing) return;

    update(queues, key, { frontier: rowOf(pipeline.links, entry.id).behind, started: queue.started + 1 });
    if (failingNeedOf(pipeline, entry) === undefined) startTest(pipeline, entry, testedOn);
    else tests.set(entry.id, { generation: 0, phase: 'blocked', future: [], modes: [], merges: [] });
  }
}

export function failingNeedOf({ tests }: Pick<PipelineState, 'tests'>, { needs }: Entry): string | undefined {
  return needs.find((need) => {
    const test = tests.get(need);
    return test && isSteppedAround(test);
  });
}

function startTest(pipeline: Pipeline, entry: Entry, testedOn: string | undefined): void {
  const { id, subjects, event } = entry;
  const { context, spec, tests } = pipeline;
  const generation = rowOf(pipeline.tallies, id).generation + 1;

  // A branch whose last change has merged is read from the forge again.
  const inherited = testedOn === undefined ? [] : rowOf(tests, testedOn).future;
  const future = inherited.filter(({ item }) => pipeline.entries.has(item));
  const steps = stepsOf(entry).map((change) => {
    return { change, mode: pipeline.members.get(projectKey(change))?.mergeMode ?? 'merge' };
  });

  update(pipeline.tallies, id, { generation });
  tests.set(id, {
    generation,
    phase: 'preparing',
    testedOn,
    future,
    modes: steps.map(({ mode }) => mode),
    merges: [],
  });

  const line = `${context.self} ${placeOf(pipeline, subjects[0]).key}`;
  const test = {
    generation,
    timeMs: context.nowMs,
    layout: pipeline.settings.layout,
    postReview: spec.postReview,
    subjects,
    steps,
    ahead: listAhead(pipeline, testedOn),
    future: future.map(({ item, ...branch }) => branch),
    unread: pipeline.unread.values(),
    standing: { precedence: spec.precedence, line, rank: pipeline.nextNumber() },
  };
  context.send(entry.actor, { type: 'start-test', ...test }, event);
}

/** An item, the one that it is tested on, and so on while they are queued. */
export function* stackFrom({ tests }: Pipeline, top: string | undefined): Generator<string> {
  for (let id = top; id !== undefined && tests.has(id); id = tests.get(id)?.testedOn) yield id;
}

function listAhead(pipeline: Pipeline, testedOn: string | undefined): BuildContext['ahead'] {
  const nearestFirst = [];
  for (const id of stackFrom(pipeline, testedOn)) {
    if (nearestFirst.push(...stepsOf(rowOf(pipeline.entries, id)).reverse()) >= MAX_LISTED_AHEAD) break;
  }
  return nearestFirst.reverse().map(summaryOf);
}

/** Ends the tests of an item and of all behind it. They start again as the window allows. */
export function rewind(pipeline: Pipeline, from: string | undefined, why: ResetCause): void {
  const { tests, context } = pipeline;
  if (from === undefined || !tests.has(from)) return;

  let count = 0;
  for (const id of walk(pipeline, from, 'behind')) {
    if (!tests.has(id)) break;

    const { actor, event } = rowOf(pipeline.entries, id);
    context.send(actor, { type: 'cancel-test' }, event);
    for (const table of [tests, pipeline.provisions, pipeline.demands]) table.delete(id);
    count++;
  }

  const { queue } = rowOf(pipeline.entries, from);
  update(pipeline.queues, queue, { frontier: from, started: rowOf(pipeline.queues, queue).started - count });
  pipeline.stirred.add(queue);
  observe(context, { type: 'queue-reset', items: count, ...why });
}

/** Call before an item fails or leaves unmerged: whoever was tested on top of it starts again. */
export function rewindBehind(pipeline: Pipeline, id: string, why: ResetCause): void {
  const test = pipeline.tests.get(id);
  if (test && !isSteppedAround(test)) rewind(pipeline, rowOf(pipeline.links, id).behind, why);
}
