/** Starts the buildsets that the window has room for, each on the base that the strategy gives it. */
import { projectKey, summaryOf, type Change } from '../../../model/change.ts';
import { invariant } from '../../../model/faults/invariant.ts';
import { merges } from '../../../model/pipeline.ts';
import { foundationAmong } from '../../../model/speculation.ts';
import type { BuildContext } from '../../../model/work/executor.ts';
import type { Speculate } from '../../../model/work/merger.ts';
import type { MergeStep, StartBuildset } from '../../queue-item/messages.ts';
import type { Base } from '../buildset.ts';
import { speculationOf, stepsOf } from '../items.ts';
import { queueFor } from '../projects.ts';
import { rowOf, update, type QueueItem } from '../state.ts';
import type { Pipeline } from '../strategy.ts';
import { failingNeedOf, stackFrom } from './speculation.ts';
import { windowOf } from './window.ts';

/** A job is told of this many of the changes ahead, the nearest ones. It tests them all. */
const MAX_LISTED_AHEAD = 100;

type Step = MergeStep & Pick<Speculate, 'mergedBefore'>;

export function fillWindow(pipeline: Pipeline, key: string): void {
  const { queues, buildsets, strategy } = pipeline;
  const queue = queues.get(key);
  const window = windowOf(pipeline, pipeline.spec, key) || Infinity;

  for (const candidate of queue ? strategy.candidates(pipeline, queue, window) : []) {
    const { item, base } = candidate;
    invariant(!buildsets.has(item.id), 'An item has one buildset at a time.');

    const sharing = strategy.sharingOf(pipeline, candidate);
    if (sharing === 'wait') continue;

    const frontier = rowOf(pipeline.links, item.id).behind;
    update(queues, key, { frontier, started: rowOf(queues, key).started + 1 });

    if (failingNeedOf(pipeline, item) !== undefined) buildsets.set(item.id, { phase: 'blocked' });
    else startBuildset(pipeline, item, base, sharing === 'gather');
  }
  strategy.onEvent(pipeline, { type: 'window-filled', queue: key });
}

function startBuildset(pipeline: Pipeline, item: QueueItem, base: Base, gathers: boolean): void {
  const { context, spec, settings } = pipeline;
  const { id, subjects, event } = item;
  const generation = rowOf(pipeline.records, id).generation + 1;

  // A branch whose last queued change has merged is read from the forge again.
  const inherited =
    base.testedOn === undefined || base.under ? [] : speculationOf(pipeline, base.testedOn).future;
  const future = inherited.filter((branch) => pipeline.items.has(branch.item));
  const steps = mergeStepsOf(pipeline, item, base);
  const modes = steps.slice(steps.length - stepsOf(item).length).map(({ mode }) => mode);

  update(pipeline.records, id, { generation });
  pipeline.buildsets.set(id, { generation, phase: 'preparing', ...base, future, modes, merges: [] });

  const line = `${context.self} ${queueFor(pipeline, subjects[0]).key}`;
  const quarantines = settings.quarantines?.filter(({ untilMs }) => context.nowMs < untilMs) ?? [];
  const message: StartBuildset = {
    type: 'start-test',
    generation,
    timeMs: context.nowMs,
    layout: settings.layout,
    postReview: spec.postReview,
    ...(merges(spec) && { isGate: true }),
    ...(spec.manager === 'independent' && { isIndependent: true }),
    subjects,
    steps,
    ahead: base.under ? [] : listAhead(pipeline, base.testedOn),
    future: future.map(({ item, ...branch }) => branch),
    unread: pipeline.unread.values(),
    standing: { precedence: spec.precedence, line, rank: pipeline.nextNumber() },
    ...(gathers && { batch: 'gathering' }),
    ...(quarantines.length > 0 && { quarantines }),
  };
  context.send(item.actor, message, event);
}

/** All that the item merges for its test: the items under it, if its base names any, and then its own steps. */
function mergeStepsOf(pipeline: Pipeline, item: QueueItem, { testedOn, under }: Base): Step[] {
  const { spec, projects, items } = pipeline;
  const changes = [...(under ?? []).flatMap((other) => stepsOf(rowOf(items, other))), ...stepsOf(item)];
  const needed = under ? [] : neededAhead(pipeline, item, testedOn);
  const isTrial = !merges(spec) && !spec.postReview;

  return changes.map((change, index) => {
    const mode = projects.get(projectKey(change))?.mergeMode ?? 'merge';
    const mergedBefore = foundationAmong(change, [...needed, ...changes.slice(0, index)]);
    return { change, mode, ...(isTrial && { isTrial }), ...(mergedBefore.length > 0 && { mergedBefore }) };
  });
}

/** The changes of the items that this one needs, as far as they really are in its base. */
function neededAhead(pipeline: Pipeline, { needs }: QueueItem, testedOn: string | undefined): Change[] {
  const left = new Set(needs.filter((need) => pipeline.items.has(need)));
  const changes: Change[] = [];

  for (const id of stackFrom(pipeline, testedOn)) {
    if (left.size === 0) break;
    if (left.delete(id)) changes.push(...stepsOf(rowOf(pipeline.items, id)));
  }
  return changes;
}

function listAhead(pipeline: Pipeline, testedOn: string | undefined): BuildContext['ahead'] {
  const nearestFirst = [];
  for (const id of stackFrom(pipeline, testedOn)) {
    if (nearestFirst.push(...stepsOf(rowOf(pipeline.items, id)).reverse()) >= MAX_LISTED_AHEAD) break;
  }
  return nearestFirst.reverse().map(summaryOf);
}
