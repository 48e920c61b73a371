import type { MergeMode } from '../model/pipeline.ts';
import { subjectOf, type Commit } from './commit.ts';
import { diffTrees, isLeaf } from './diff.ts';
import { commitsSince, patchesSince } from './history.ts';
import { mergeDisjoint, mergeWithGit, type Sides, type TreeMerge } from './merge-trees.ts';
import type { Repository } from './repository.ts';

const MAX_REPLAYED_COMMITS = 1000;
const MAX_NAMED_FILES = 20;
/** How far below a change a squash looks for one that was squashed before it. */
const MAX_SQUASHED_DEPTH = 25;

export interface MergePlan {
  readonly mode: MergeMode;
  /** The commit to build on. */
  readonly base: string;
  /** The change's commit. */
  readonly commit: string;
  /** Whether a cherry-pick takes that commit alone, and none below it. */
  readonly isOneCommit?: boolean;
  /** How a merge commit refers to the change. */
  readonly label: string;
  readonly timeMs: number;
}

/** The change cannot be merged as it is. The message is for its author. */
export class Conflict extends Error {
  override name = 'Conflict';
}

interface Task extends MergePlan {
  readonly repository: Repository;
  /** The merge bases of `base` and `commit`. There is at least one. */
  readonly forks: readonly string[];
}

/**
 * Gives the commit that a branch at `base` is at once the change has merged, or throws a `Conflict`.
 * That is `base` itself when the change adds nothing. The same plan always gives the same commit.
 */
export async function speculate(repository: Repository, plan: MergePlan): Promise<string> {
  const forks = await repository.mergeBases(plan.base, plan.commit);
  if (forks.length === 0) {
    throw new Conflict('The change shares no history with its branch. Make it again on top of the branch.');
  }
  if (forks.includes(plan.commit)) return plan.base;

  const task = { ...plan, repository, forks };
  switch (plan.mode) {
    case 'merge':
    case 'merge-resolve':
    case 'merge-recursive':
    case 'merge-ort':
      return merge(task);
    case 'squash-merge':
      return squash(task);
    case 'cherry-pick':
    case 'rebase':
      return replay(task);
  }
}

async function merge(task: Task): Promise<string> {
  const { repository, base, commit, label, timeMs } = task;
  if (task.forks.includes(base)) return commit;

  const words = `Merge "${subjectOf(await repository.commit(commit))}"\n\nChange: ${label}\n`;
  return repository.writeCommit({
    tree: treeOf(await mergedTree(task)),
    parents: [base, commit],
    timeMs,
    words,
  });
}

async function squash(task: Task): Promise<string> {
  const { repository, base, commit, timeMs } = task;
  const stack = await readStack(repository, await commitsSince(repository, base, commit));
  const landed = await squashedBefore(task, stack);

  const tree = landed ? await applied(task, base, landed.id, commit) : treeOf(await mergedTree(task));
  if (tree === (await repository.commit(base)).tree && !task.forks.includes(base)) return base;

  const { original } = await repository.commit(commit);
  const own = stack
    .slice(landed ? stack.indexOf(landed) + 1 : 0)
    .filter(({ parents }) => parents.length === 1);
  const words = {
    ...original,
    message: own.map((each) => each.original.message).join('\n') || original.message,
  };
  return repository.writeCommit({ tree, parents: [base], timeMs, words });
}

/**
 * The highest commit below the change whose work the base has, though not its id. To merge from below
 * that commit would conflict where the change edits its lines, and would keep a file that the change removes.
 */
async function squashedBefore(task: Task, stack: readonly Commit[]): Promise<Commit | undefined> {
  const { repository, base, forks } = task;
  const [fork = base] = forks;
  if (fork === base || stack.some(({ parents }) => parents.length !== 1)) return undefined;

  const atFork = (await repository.commit(fork)).tree;
  const atBase = (await repository.commit(base)).tree;

  for (const lower of stack.slice(-1 - MAX_SQUASHED_DEPTH, -1).reverse()) {
    const result = lower.tree === atFork ? undefined : await mergedTree({ ...task, commit: lower.id });
    if (result && 'tree' in result && result.tree === atBase) return lower;
  }
  return undefined;
}

/** A cherry-pick always makes new commits. A rebase keeps those that are already in place. */
async function replay(task: Task): Promise<string> {
  const { repository, base, commit, mode } = task;
  const isAlone = mode === 'cherry-pick' && task.isOneCommit;
  let stack = await readStack(repository, isAlone ? [commit] : await commitsSince(repository, base, commit));

  const hasMerges = stack.some(({ parents }) => parents.length > 1);
  if (hasMerges && mode === 'cherry-pick') return merge(task);

  // The lower commits of a stack may have landed already, as other changes and under other ids.
  if (hasMerges || (stack.length > 1 && !task.forks.includes(base))) {
    stack = await readStack(repository, await patchesSince(repository, base, commit));
  }

  let tip = base;
  for (const next of stack) {
    tip = mode === 'rebase' && next.parents[0] === tip ? next.id : await pick(task, tip, next);
  }
  return tip;
}

async function pick(task: Task, onto: string, picked: Commit): Promise<string> {
  const { repository, timeMs } = task;
  const [parent] = picked.parents;
  if (parent === undefined) {
    throw new Conflict(`The commit ${picked.id} has no parent, so it cannot be replayed on the branch.`);
  }

  const tree = await applied(task, onto, parent, picked.id);
  const { base, ours, theirs } = await sidesOf(repository, { base: parent, ours: onto, theirs: picked.id });
  const becameEmpty = tree === ours && theirs !== base;
  return becameEmpty
    ? onto
    : repository.writeCommit({ tree, parents: [onto], timeMs, words: picked.original });
}

/** The tree of `onto` with the difference between a commit and one of its descendants. */
async function applied(
  { repository, timeMs }: Task,
  onto: string,
  from: string,
  to: string,
): Promise<string> {
  const sides = await sidesOf(repository, { base: from, ours: onto, theirs: to });
  const tree = await mergeDisjoint(repository, sides);
  if (tree !== undefined) return tree;

  // git 2.39 cannot be told the merge base, but it finds the right one for this stand-in.
  const standIn = await repository.writeCommit({
    tree: sides.ours,
    parents: [from],
    timeMs,
    words: 'Stand-in\n',
  });
  return treeOf(await mergeWithGit(repository, standIn, to));
}

async function mergedTree({ repository, base, commit, forks, mode }: Task): Promise<TreeMerge> {
  const resolve = mode === 'merge-resolve';
  const [fork] = forks;

  if (fork !== undefined && forks.length === 1) {
    const sides = await sidesOf(repository, { base: fork, ours: base, theirs: commit });
    const tree = await mergeDisjoint(repository, sides);
    if (tree !== undefined) return { tree };

    const conflicts = resolve ? await editedAndRemoved(repository, sides) : [];
    if (conflicts.length > 0) return { conflicts };
  }
  return mergeWithGit(repository, base, commit, { followFolders: !resolve });
}

/** The trees of three commits. */
async function sidesOf(repository: Repository, { base, ours, theirs }: Sides): Promise<Sides> {
  const treeAt = async (commit: string) => (await repository.commit(commit)).tree;
  return { base: await treeAt(base), ours: await treeAt(ours), theirs: await treeAt(theirs) };
}

/** git's `resolve` strategy knows no renames, so for it these files conflict even where one side moved them. */
async function editedAndRemoved(repository: Repository, { base, ours, theirs }: Sides): Promise<string[]> {
  const survival = async (side: string) => {
    const touched = (await diffTrees(repository, base, side)).filter(({ before }) => isLeaf(before));
    return new Map(touched.map(({ path, after }) => [path, isLeaf(after)]));
  };

  const inOurs = await survival(ours);
  return [...(await survival(theirs))]
    .filter(([path, kept]) => inOurs.get(path) === !kept)
    .map(([path]) => path);
}

async function readStack(repository: Repository, ids: readonly string[]): Promise<Commit[]> {
  if (ids.length > MAX_REPLAYED_COMMITS) {
    throw new Conflict(
      `The change has ${ids.length} commits, and this merge mode takes ${MAX_REPLAYED_COMMITS} at most. ` +
        'Squash them, or split the change.',
    );
  }
  return Promise.all(ids.map((id) => repository.commit(id)));
}

function treeOf(result: TreeMerge): string {
  if ('tree' in result) return result.tree;

  const named = result.conflicts.slice(0, MAX_NAMED_FILES).join(', ') || 'a folder that was renamed';
  const unnamed = result.conflicts.length - MAX_NAMED_FILES;
  throw new Conflict(`Conflict in ${named}${unnamed > 0 ? ` and ${unnamed} more files` : ''}.`);
}
