/** Answers the two questions that lanes ask of git: which lanes a change is in, and whether its test still holds. */
import type { Sources } from '../../drivers/source.ts';
import { changedFiles } from '../../git/diff.ts';
import type { Change } from '../../model/change.ts';
import { joinLanes, lanesOf, meet, type Lanes } from '../../model/lanes.ts';
import { commitOf, foundationAmong, isSameBranch, overlay, type Merge } from '../../model/speculation.ts';
import type { Refit, Refitted, Survey, Surveyed } from '../../model/work/merger.ts';
import type { WorkContext } from '../../runtime/worker.ts';
import { sourceOf } from '../source/sources.ts';
import { mergeChange, type MergerOptions } from './merge-change.ts';

export async function survey(sources: Sources, { item, changes }: Survey): Promise<Surveyed> {
  let lanes: Lanes = [];
  for (const { change, laneMap } of changes)
    lanes = joinLanes(lanes, lanesOf(laneMap, await filesOf(sources, change)));
  return { type: 'surveyed', item, lanes };
}

/** Returns the files that a change touches, or none if they cannot be determined. */
async function filesOf(sources: Sources, { connection, project, branch, commit }: Change): Promise<string[]> {
  const source = sourceOf(sources, connection);
  const tip = await source.tip(project, branch);
  if (tip === undefined) return [];

  const repository = await source.repository(project, [tip, commit]);
  const [fork, other] = await repository.mergeBases(tip, commit);
  return fork === undefined || other !== undefined ? [] : changedFiles(repository, fork, commit);
}

export async function refit(options: MergerOptions, request: Refit, context: WorkContext): Promise<Refitted> {
  const { item, steps, timeMs } = request;
  const merges: Merge[] = [];
  const changes = steps.map(({ change }) => change);

  for (const { change, mode } of steps) {
    const mergedBefore = foundationAmong(change, changes.slice(0, merges.length));
    const base = commitOf(merges.toReversed(), change);
    const step = { type: 'speculate', generation: 0, change, mode, base, timeMs, mergedBefore } as const;
    const answer = await mergeChange(options, step, context);
    if (answer.type === 'conflicted') return { type: 'refitted', item };
    merges.push(answer.merge);
  }

  for (const last of overlay([], merges)) {
    const { base } = merges.find((merge) => isSameBranch(merge, last)) ?? last;
    if (!(await isAsTested(options.sources, request, { ...last, base }))) return { type: 'refitted', item };
  }
  return { type: 'refitted', item, merges };
}

/**
 * Compares the files that would land with those that were tested. This check, and not the pipeline's bookkeeping, is
 * what guarantees that only tested code lands.
 */
async function isAsTested(sources: Sources, { steps, lanes, tested }: Refit, merge: Merge): Promise<boolean> {
  const testedCommit = commitOf(tested, merge);
  if (testedCommit === undefined) return false;

  const source = sourceOf(sources, merge.connection);
  const repository = await source.repository(merge.project, [testedCommit, merge.commit]);
  const differing = await changedFiles(repository, testedCommit, merge.commit);
  if (differing.length === 0) return true;

  const laneMap = steps.find(({ change }) => isSameBranch(change, merge))?.laneMap;
  if (!laneMap || meet(lanesOf(laneMap, differing), lanes)) return false;

  // A merge follows a file that was renamed, perhaps into another lane.
  const own = new Set(await changedFiles(repository, merge.base, merge.commit));
  return !differing.some((file) => own.has(file));
}
