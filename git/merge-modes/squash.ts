import { commitsSince } from '../history.ts';
import type { Commit } from '../objects/commit.ts';
import { creditedMessage, joinedMessage } from './squash-message.ts';
import {
  applyDifference,
  mergedTree,
  readUnlanded,
  treeAt,
  treeOf,
  writeResult,
  type MergeTask,
} from './task.ts';

/** How far below a change a recipe of format 1 looks for one that was squashed before it. */
const MAX_GUESSED_DEPTH = 25;

/** Makes one commit with all that the change adds. */
export async function squash(task: MergeTask): Promise<string> {
  const { repository, base, commit, style, isFinal } = task;
  const stack = await readUnlanded(task, await commitsSince(repository, base, commit));
  const lower = task.landed ? undefined : await guessOfFormat1(task, stack);

  const atBase = await treeAt(repository, base);
  const tree = lower ? await applyDifference(task, atBase, lower.id, commit) : treeOf(await mergedTree(task));
  if (tree === atBase && !task.forks.includes(base)) return base;

  const tip = await repository.commit(commit);
  const above = stack.slice(lower ? stack.indexOf(lower) + 1 : 0);
  const written = above.filter(({ parents }) => parents.length === 1);

  const message = isFinal ? creditedMessage(tip, written, style?.message) : joinedMessage(tip, written);
  const origins = isFinal ? stack.map(({ id }) => id) : [];
  return writeResult(task, { tree, parents: [base], message, origins });
}

/**
 * A recipe of format 1 does not say what has landed. Its commit was made by taking the highest commit below the
 * change that adds nothing to the base. That can be wrong, and serves only to make the same commit again.
 */
async function guessOfFormat1(task: MergeTask, stack: readonly Commit[]): Promise<Commit | undefined> {
  const { repository, base, forks } = task;
  const [fork = base] = forks;
  if (fork === base || stack.some(({ parents }) => parents.length !== 1)) return undefined;

  const atFork = await treeAt(repository, fork);
  const atBase = await treeAt(repository, base);

  for (const lower of stack.slice(-1 - MAX_GUESSED_DEPTH, -1).reverse()) {
    const result = lower.tree === atFork ? undefined : await mergedTree({ ...task, commit: lower.id });
    if (result && 'tree' in result && result.tree === atBase) return lower;
  }
  return undefined;
}
