import { subjectOf } from '../objects/commit.ts';
import { mergedTree, treeOf, type MergeTask } from './task.ts';

/** Fast-forwards where that is possible, and else makes a merge commit. */
export async function merge(task: MergeTask): Promise<string> {
  const { repository, base, commit, label, timeMs, landed = [] } = task;
  if (task.forks.includes(base) && landed.length === 0) return commit;

  const message = `Merge "${subjectOf(await repository.commit(commit))}"\n\nChange: ${label}\n`;
  const tree = treeOf(await mergedTree(task));
  return repository.writeCommit({ tree, parents: [base, commit], timeMs, message });
}
