/**
 * Only approved commits land. An approval covers the commits that its patchset owns, so a merge may add no others.
 * Every change of every driver is merged here before it can land, and again whenever what lies under it changes.
 */
import type { Source } from '../../drivers/source.ts';
import { CommitRange } from '../../git/commit-range.ts';
import { recordedAsLanded } from '../../git/landed.ts';
import { subjectOf } from '../../git/objects/commit.ts';
import type { Repository } from '../../git/repository.ts';
import { Conflict } from '../../git/speculate.ts';
import type { Change } from '../../model/change.ts';
import type { MergeMode } from '../../model/pipeline.ts';
import type { Speculate } from '../../model/work/merger.ts';
import type { Recipes } from './recipes.ts';

const REWRITING_MODES: readonly MergeMode[] = ['squash-merge', 'cherry-pick', 'rebase'];

/** Format 1 listed at most this many of a change's ancestors, so a shorter list is complete. */
const MAX_ANCESTORS_OF_FORMAT_1 = 25;
const MAX_RECIPES_READ = 10_000;
const MAX_SUBJECT_LENGTH = 100;

/** A request to merge a change, with its base resolved and its repository open. */
export interface Merging extends Speculate {
  readonly base: string;
  readonly source: Source;
  readonly repository: Repository;
  readonly recipes: Recipes | undefined;
}

/**
 * Throws a `Conflict` if the change would bring a commit that it does not own into `base`. Otherwise it returns the
 * commits of the change's history that `base` has under other ids, which a merge must leave out.
 */
export async function checkOwnership(merging: Merging): Promise<string[]> {
  const { repository, base, change, mode, isTrial } = merging;
  if (await isPickedAlone(merging)) return [];

  const added = await CommitRange.read(repository, base, change.commit);
  const foreign = added.reachedBy(await boundsOf(merging, added));
  const landed = REWRITING_MODES.includes(mode) ? await landedOf(merging, added, foreign) : [];

  const unowned = isTrial ? undefined : await findUnowned(merging, foreign.above(landed));
  if (unowned !== undefined) throw new Conflict(await refusal(repository, change, unowned));
  return added.reachedBy(landed).ids;
}

async function isPickedAlone({ repository, change, mode }: Merging): Promise<boolean> {
  if (mode !== 'cherry-pick' || !change.isOneCommit) return false;
  return (await repository.commit(change.commit)).parents.length <= 1;
}

/** Returns the commits in the change's history that its own commits are built on. */
async function boundsOf({ source, repository, change }: Merging, added: CommitRange): Promise<string[]> {
  const { builtOn, commit, project, branch } = change;
  if (added.size === 0) return [];
  if (!builtOn) return boundsOfFormat1(change, added);

  const inHistory = new Set([...added.ids, ...added.boundary()]);
  const bounds = builtOn.filter((id) => inHistory.has(id));

  // A forge may name a later commit of the branch, and not the one at which the change left it.
  for (const id of builtOn.filter((each) => !inHistory.has(each))) {
    await source.repository(project, [id]);
    if (!(await repository.peel(id))) {
      throw new Conflict(`It was reviewed against ${id}, which no longer exists. ${remedy(branch)}`);
    }
    bounds.push(...(await repository.mergeBases(id, commit)));
  }
  return bounds;
}

/** A change stored in format 1 has no `builtOn`, but says which commits its branch lacked at that time. */
function boundsOfFormat1({ commit, ancestors, isOneCommit }: Change, added: CommitRange): string[] {
  if (!ancestors || ancestors.length >= MAX_ANCESTORS_OF_FORMAT_1) return [];

  const own = new Set(isOneCommit ? [commit] : [commit, ...ancestors]);
  return added.ids.filter((id) => !own.has(id));
}

/** Finds the commits that have landed under other ids. Each record is asked only about what is still open. */
async function landedOf(merging: Merging, added: CommitRange, foreign: CommitRange): Promise<string[]> {
  const { source, repository, recipes, base, change, mergedBefore = [] } = merging;
  const landed = [...mergedBefore];

  // A forge that makes the commit itself takes all that the change owns, whatever has landed.
  if (source.landsTestedCommit && (added.size > 1 || foreign.size > 0)) {
    landed.push(...(await recordedAsLanded(repository, base, change.commit, added)));
  }
  if (recipes) landed.push(...(await landedByRecipes(recipes, base, foreign.above(landed))));

  return [...landed, ...(await landedAtForge(merging, foreign.above(landed)))];
}

/** Finds the commits that were merged speculatively on the way to `base`. */
async function landedByRecipes(recipes: Recipes, base: string, wanted: CommitRange): Promise<string[]> {
  const landed: string[] = [];

  for (let id = base, reads = 0; wanted.above(landed).size > 0 && reads < MAX_RECIPES_READ; reads++) {
    const plan = await recipes.read(id);
    if (!plan) break;

    if (wanted.has(plan.commit)) landed.push(plan.commit);
    id = plan.base;
  }
  return landed;
}

/**
 * Asks the forge which commits have landed. It stops at the first that has not, which is enough to refuse the change.
 */
async function landedAtForge(merging: Merging, wanted: CommitRange): Promise<string[]> {
  const { source, repository, base } = merging;
  const { project, branch } = merging.change;
  const landed: string[] = [];

  for (let top = wanted.ids.at(-1); top !== undefined; top = wanted.above(landed).ids.at(-1)) {
    const copy = await source.landedAs?.(project, branch, top);
    if (copy === undefined) break;

    await source.repository(project, [copy]);
    if (!(await repository.peel(copy)) || !(await repository.isAncestor(copy, base))) break;
    landed.push(top);
  }
  return landed;
}

/**
 * A forge makes commits of its own for what has merged, while the queue goes on building on the speculative ones.
 * So a commit that `base` lacks may be in the real branch, where the change will land.
 */
async function findUnowned({ source, change }: Merging, commits: CommitRange): Promise<string | undefined> {
  const { project, branch, commit } = change;
  const tip = commits.size === 0 || source.landsTestedCommit ? undefined : await source.tip(project, branch);
  if (tip === undefined) return commits.ids.at(-1);

  const repository = await source.repository(project, [tip]);
  return commits.above(await repository.mergeBases(tip, commit)).ids.at(-1);
}

async function refusal(repository: Repository, { branch }: Change, unowned: string): Promise<string> {
  const subject = subjectOf(await repository.commit(unowned)).slice(0, MAX_SUBJECT_LENGTH);
  return (
    `It is built on the commit ${unowned.slice(0, 10)} "${subject}", which is not in ${branch}, ` +
    'and which its approval does not cover. That commit belongs to a change that was updated, was abandoned ' +
    `or has yet to merge, or it was removed from ${branch}. ${remedy(branch)}`
  );
}

function remedy(branch: string): string {
  return `Rebase the change on ${branch}, or on the current patchset of the change below it, and have it approved again.`;
}
