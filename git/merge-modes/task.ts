/** What every merge mode is given, and the merges of trees that they share. */
import type { MergeMode } from '../../model/pipeline.ts';
import { CommitRange } from '../commit-range.ts';
import { diffTrees, isLeaf } from '../diff.ts';
import { recordedAsLanded } from '../landed.ts';
import { mergeDisjoint, mergeWithGit, type MergeSides, type TreeMerge } from '../merge-trees.ts';
import { encodeCommit, type Commit, type NewCommit } from '../objects/commit.ts';
import type { Repository } from '../repository.ts';
import type { Signer } from '../signing.ts';

const MAX_REPLAYED_COMMITS = 1000;
const MAX_NAMED_FILES = 20;

/** How to merge one change. A plan is stored as a recipe, so it must give the same commit in every later release. */
export interface MergePlan {
  readonly mode: MergeMode;
  /** The commit to build on. */
  readonly base: string;
  /** The change's commit. */
  readonly commit: string;
  /** True if a cherry-pick takes `commit` alone, and none of its ancestors. */
  readonly isOneCommit?: boolean;
  /** How a merge commit refers to the change. */
  readonly label: string;
  readonly timeMs: number;
  /** All the commits below the change that `base` has under other ids. Recipes of format 1 lack this list. */
  readonly landed?: readonly string[];
  /**
   * True if the result itself will land, so that it must credit its authors and record its origin.
   * Otherwise it only stands for the tree that a forge will make.
   */
  readonly isFinal?: boolean;
  readonly style?: CommitStyle;
  /** The signatures of the new commits, oldest first. They are kept because signing twice need not give the same. */
  readonly signatures?: readonly string[];
}

/** How the commits look that Sluice makes in the place of a forge's merge button. */
export interface CommitStyle {
  /** A name and an address, in place of Sluice's own. */
  readonly committer?: string;
  /** The message of the squash or the merge commit. A merge commit is then made even where a fast-forward would do. */
  readonly message: string;
}

/** The change cannot be merged as it is. The message is for its author. */
export class Conflict extends Error {
  override name = 'Conflict';
}

export interface MergeTask extends MergePlan {
  readonly repository: Repository;
  /** The merge bases of `base` and `commit`. There is at least one. */
  readonly forks: readonly string[];
  readonly sign?: Signer;
}

/** Writes a commit that is a part of the result. */
export async function writeResult(
  { repository, timeMs, style, sign }: MergeTask,
  content: Pick<NewCommit, 'tree' | 'parents' | 'message' | 'origins'>,
): Promise<string> {
  const commit = { ...content, timeMs, committer: style?.committer };
  return repository.writeCommit({ ...commit, signature: await sign?.(encodeCommit(commit)) });
}

/** The tree of the base with the change merged in. Commits that have landed count as part of the base. */
export async function mergedTree(task: MergeTask): Promise<TreeMerge> {
  const { repository, base, commit, timeMs, landed = [] } = task;
  if (landed.length === 0) return mergeFromForks(task);

  const below = new Set((await readStack(repository, landed)).flatMap(({ parents }) => parents));
  const standIn = await repository.writeCommit({
    tree: (await repository.commit(base)).tree,
    parents: [base, ...landed.filter((id) => !below.has(id))],
    timeMs,
    message: 'Stand-in\n',
  });
  const forks = await repository.mergeBases(standIn, commit);
  const result = await mergeFromForks({ ...task, base: standIn, forks });

  return 'conflicts' in result && (await hasMergedCopies(task)) ? mergeFromForks(task) : result;
}

/** True if the author has merged in the copies of all landed commits, and so has resolved their differences. */
async function hasMergedCopies(task: MergeTask): Promise<boolean> {
  const { repository, base, commit, forks, landed = [] } = task;
  const [fork] = forks;
  if (fork === undefined) return false;

  const added = await CommitRange.read(repository, base, commit);
  const settled = added.reachedBy(await recordedAsLanded(repository, fork, commit, added));
  return landed.every((id) => settled.has(id));
}

/** Returns a tree with the difference between a commit and one of its descendants applied to it. */
export async function applyDifference(
  task: MergeTask,
  tree: string,
  from: string,
  to: string,
): Promise<string> {
  const { repository, timeMs } = task;
  const sides = { base: await treeAt(repository, from), ours: tree, theirs: await treeAt(repository, to) };
  const disjoint = await mergeDisjoint(repository, sides);
  if (disjoint !== undefined) return disjoint;

  // git 2.39 cannot be told the merge base, but it finds the right one for this stand-in.
  const standIn = await repository.writeCommit({ tree, parents: [from], timeMs, message: 'Stand-in\n' });
  return treeOf(await mergeWithGit(repository, standIn, to));
}

export async function treeAt(repository: Repository, commit: string): Promise<string> {
  return (await repository.commit(commit)).tree;
}

export async function readStack(repository: Repository, ids: readonly string[]): Promise<Commit[]> {
  if (ids.length > MAX_REPLAYED_COMMITS) {
    throw new Conflict(
      `The change has ${ids.length} commits, and this merge mode takes ${MAX_REPLAYED_COMMITS} at most. ` +
        'Squash them, or split the change.',
    );
  }
  return Promise.all(ids.map((id) => repository.commit(id)));
}

/** Reads those of the commits that have not landed yet. */
export function readUnlanded({ repository, landed }: MergeTask, ids: readonly string[]): Promise<Commit[]> {
  const done = new Set(landed);
  const unlanded = ids.filter((id) => !done.has(id));
  return readStack(repository, unlanded);
}

/** Throws a `Conflict` if the merge gave no tree. */
export function treeOf(result: TreeMerge): string {
  if ('tree' in result) return result.tree;

  const named = result.conflicts.slice(0, MAX_NAMED_FILES).join(', ') || 'a folder that was renamed';
  const unnamed = result.conflicts.length - MAX_NAMED_FILES;
  throw new Conflict(`Conflict in ${named}${unnamed > 0 ? ` and ${unnamed} more files` : ''}.`);
}

async function mergeFromForks({ repository, base, commit, forks, mode }: MergeTask): Promise<TreeMerge> {
  const resolve = mode === 'merge-resolve';
  const [fork] = forks;

  if (fork !== undefined && forks.length === 1) {
    const sides = {
      base: await treeAt(repository, fork),
      ours: await treeAt(repository, base),
      theirs: await treeAt(repository, commit),
    };
    const tree = await mergeDisjoint(repository, sides);
    if (tree !== undefined) return { tree };

    const conflicts = resolve ? await editedAndRemoved(repository, sides) : [];
    if (conflicts.length > 0) return { conflicts };
  }
  return mergeWithGit(repository, base, commit, { followFolders: !resolve });
}

/** git's `resolve` strategy knows no renames, so for it these files conflict even where one side moved them. */
async function editedAndRemoved(repository: Repository, sides: MergeSides): Promise<string[]> {
  const survival = async (side: string) => {
    const touched = (await diffTrees(repository, sides.base, side)).filter(({ before }) => isLeaf(before));
    return new Map(touched.map(({ path, after }) => [path, isLeaf(after)]));
  };

  const inOurs = await survival(sides.ours);
  const inTheirs = await survival(sides.theirs);
  return [...inTheirs].filter(([path, kept]) => inOurs.get(path) === !kept).map(([path]) => path);
}
