import { commitsSince, patchesSince } from '../history.ts';
import type { Authorship, Commit } from '../objects/commit.ts';
import { merge } from './merge.ts';
import {
  applyDifference,
  Conflict,
  mergedTree,
  readUnlanded,
  treeAt,
  treeOf,
  writeResult,
  type MergeTask,
} from './task.ts';

/** A commit that is still to be written. */
interface Replayed {
  /** The commit that is being copied. */
  readonly origin: string;
  readonly tree: string;
  readonly authorship: Authorship;
}

/** A cherry-pick always makes new commits. A rebase keeps those that are already in place. */
export async function replay(task: MergeTask): Promise<string> {
  const { repository, base, commit, mode } = task;
  const isAlone = mode === 'cherry-pick' && task.isOneCommit;
  const stack = await readUnlanded(task, isAlone ? [commit] : await commitsSince(repository, base, commit));

  const hasMerges = stack.some(isMerge);
  if (hasMerges && mode === 'cherry-pick') return merge(task);

  const patches = await patchesAmong(task, stack);
  let onto = base;
  while (mode === 'rebase' && patches[0]?.parents[0] === onto) onto = patches.shift()?.id ?? onto;

  const picks = await pickAll(task, onto, patches);
  if (hasMerges && task.landed)
    await assertNothingLost(task, picks.at(-1) ?? (await repository.commit(onto)));

  return writePicks(task, onto, picks, stack);
}

function isMerge({ parents }: Commit): boolean {
  return parents.length > 1;
}

/**
 * Chooses the commits to replay. A forge's `git rebase` also leaves out a commit whose patch the branch once had.
 * Sluice's own rebase does not, because that patch may have been reverted since.
 */
async function patchesAmong(task: MergeTask, stack: readonly Commit[]): Promise<Commit[]> {
  const { repository, base, commit, forks, isFinal } = task;
  const mayRepeat = stack.some(isMerge) || (stack.length > 1 && !forks.includes(base));

  if (isFinal || !mayRepeat) return stack.filter((each) => !isMerge(each));
  return readUnlanded(task, await patchesSince(repository, base, commit));
}

/** Applies each patch in turn, and leaves out the commits that become empty. */
async function pickAll(task: MergeTask, onto: string, patches: readonly Commit[]): Promise<Replayed[]> {
  const { repository } = task;
  const picks: Replayed[] = [];

  for (const { id, parents, tree: ownTree, original } of patches) {
    const [parent] = parents;
    if (parent === undefined) {
      throw new Conflict(`The commit ${id} has no parent, so it cannot be replayed on the branch.`);
    }

    const before = picks.at(-1)?.tree ?? (await treeAt(repository, onto));
    const tree = await applyDifference(task, before, parent, id);
    const becameEmpty = tree === before && ownTree !== (await treeAt(repository, parent));
    if (!becameEmpty) picks.push({ origin: id, tree, authorship: original });
  }
  return picks;
}

/** A rebase drops merge commits, and with them any edit that was made in one. */
async function assertNothingLost(task: MergeTask, result: { readonly tree: string }): Promise<void> {
  if (result.tree === treeOf(await mergedTree(task))) return;

  throw new Conflict(
    'The change has a merge commit, and a rebase would lose what was edited in it. ' +
      'Rebase the change on its branch yourself, keep those edits, and propose it again.',
  );
}

/** The last commit lists the whole stack as its origins, dropped commits too, since with it all have landed. */
async function writePicks(
  task: MergeTask,
  onto: string,
  picks: readonly Replayed[],
  stack: readonly Commit[],
): Promise<string> {
  let tip = onto;
  for (const [index, { origin, tree, authorship }] of picks.entries()) {
    const copied = index === picks.length - 1 ? stack.map(({ id }) => id) : [origin];
    const origins = task.isFinal ? copied : [];
    tip = await writeResult(task, { tree, parents: [tip], message: authorship, origins });
  }
  return tip;
}
