/** Who is tested on top of whom. */
import { projectKey, summaryOf, type Change } from '../../model/change.ts';
import { merges } from '../../model/pipeline.ts';
import { foundationAmong } from '../../model/speculation.ts';
import type { BuildContext } from '../../model/work/executor.ts';
import type { Speculate } from '../../model/work/merger.ts';
import type { MergeStep } from '../queue-item/messages.ts';
import { stepsOf } from './entries.ts';
import { placeOf } from './placement.ts';
import { walk } from './queues.ts';
import { rowOf, update, type Entry, type Pipeline, type PipelineState, type Test } from './state.ts';

/** Jobs are told of this many of the changes ahead, the nearest ones. All are in what they test. */
const MAX_LISTED_AHEAD = 100;

type Step = MergeStep & Pick<Speculate, 'mergedBefore'>;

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

export function failingNeedOf({ tests }: Pick<PipelineState, 'tests'>, { needs }: Entry): string | undefined {
  return needs.find((need) => {
    const test = tests.get(need);
    return test && isSteppedAround(test);
  });
}

/** What a test starts from. With `under`, it merges those items itself, on the tips of their branches. */
export interface Footing extends Pick<Test, 'testedOn' | 'under'> {
  readonly gathers: boolean;
}

export function startTest(pipeline: Pipeline, entry: Entry, { testedOn, under, gathers }: Footing): void {
  const { id, subjects, event } = entry;
  const { context, spec, tests } = pipeline;
  const generation = rowOf(pipeline.tallies, id).generation + 1;

  // A branch whose last change has merged is read from the forge again.
  const inherited = testedOn === undefined || under ? [] : rowOf(tests, testedOn).future;
  const future = inherited.filter(({ item }) => pipeline.entries.has(item));
  const below = (under ?? []).flatMap((other) => stepsOf(rowOf(pipeline.entries, other)));
  const changes = [...below, ...stepsOf(entry)];
  const needed = under ? [] : neededAhead(pipeline, entry, testedOn);
  const steps = changes.map((change, index) =>
    stepFor(pipeline, change, [...needed, ...changes.slice(0, index)]),
  );
  const quarantines = pipeline.settings.quarantines?.filter(({ untilMs }) => context.nowMs < untilMs) ?? [];

  update(pipeline.tallies, id, { generation });
  tests.set(id, {
    generation,
    phase: 'preparing',
    testedOn,
    ...(under && { under }),
    future,
    modes: steps.slice(below.length).map(({ mode }) => mode),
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
    ahead: under ? [] : listAhead(pipeline, testedOn),
    future: future.map(({ item, ...branch }) => branch),
    unread: pipeline.unread.values(),
    standing: { precedence: spec.precedence, line, rank: pipeline.nextNumber() },
    ...(gathers && { batch: 'gathering' as const }),
    ...(quarantines.length > 0 && { quarantines }),
  };
  context.send(entry.actor, { type: 'start-test', ...test }, event);
}

/** `earlier` are merged before it, in its own test or in one that it is tested on. */
function stepFor({ spec, members }: Pipeline, change: Change, earlier: readonly Change[]): Step {
  const mode = members.get(projectKey(change))?.mergeMode ?? 'merge';
  const isTrial = !merges(spec) && !spec.postReview;
  const mergedBefore = foundationAmong(change, earlier);
  return { change, mode, ...(isTrial && { isTrial }), ...(mergedBefore.length > 0 && { mergedBefore }) };
}

/** The changes of the items that it needs, as far as it is really tested on them. */
function neededAhead(pipeline: Pipeline, { needs }: Entry, testedOn: string | undefined): Change[] {
  const left = new Set(needs.filter((need) => pipeline.entries.has(need)));
  const changes: Change[] = [];

  for (const id of stackFrom(pipeline, testedOn)) {
    if (left.size === 0) break;
    if (left.delete(id)) changes.push(...stepsOf(rowOf(pipeline.entries, id)));
  }
  return changes;
}

/** An item, and then those that it is tested on while they are queued, the nearest first. */
export function* stackFrom({ tests }: Pipeline, top: string | undefined): Generator<string> {
  for (let id = top; id !== undefined && tests.has(id); id = tests.get(id)?.testedOn) {
    yield id;

    const under = tests.get(id)?.under;
    if (under) return yield* under.filter((other) => tests.has(other)).reverse();
  }
}

function listAhead(pipeline: Pipeline, testedOn: string | undefined): BuildContext['ahead'] {
  const nearestFirst = [];
  for (const id of stackFrom(pipeline, testedOn)) {
    if (nearestFirst.push(...stepsOf(rowOf(pipeline.entries, id)).reverse()) >= MAX_LISTED_AHEAD) break;
  }
  return nearestFirst.reverse().map(summaryOf);
}
