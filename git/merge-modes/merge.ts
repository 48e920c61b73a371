import { subjectOf } from '../objects/commit.ts';
import { mergedTree, treeOf, writeResult, type MergeTask } from './task.ts';

/** Fast-forwards where that is possible and no style is given, and else makes a merge commit. */
export async function merge(task: MergeTask): Promise<string> {
  const { repository, base, commit, label, style, landed = [] } = task;
  if (task.forks.includes(base) && landed.length === 0 && !style) return commit;

  const message =
    style?.message ?? `Merge "${subjectOf(await repository.commit(commit))}"\n\nChange: ${label}\n`;
  const tree = treeOf(await mergedTree(task));
  return writeResult(task, { tree, parents: [base, commit], message });
}
