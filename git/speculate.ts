import { merge } from './merge-modes/merge.ts';
import { replay } from './merge-modes/replay.ts';
import { squash } from './merge-modes/squash.ts';
import { Conflict, type CommitStyle, type MergePlan } from './merge-modes/task.ts';
import type { Repository } from './repository.ts';
import type { Signer } from './signing.ts';

export { Conflict, type CommitStyle, type MergePlan };

/**
 * Returns the commit that a branch at `base` will be at once the change has merged, or throws a `Conflict`. That is
 * `base` itself when the change adds nothing. The same plan always gives the same commit.
 */
export async function speculate(
  repository: Repository,
  plan: MergePlan,
  sign: Signer | undefined = storedSigner(plan),
): Promise<string> {
  const forks = await repository.mergeBases(plan.base, plan.commit);
  if (forks.length === 0) {
    throw new Conflict('The change shares no history with its branch. Make it again on top of the branch.');
  }
  if (forks.includes(plan.commit) || plan.landed?.includes(plan.commit)) return plan.base;

  const task = { ...plan, repository, forks, sign };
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

function storedSigner({ signatures }: MergePlan): Signer | undefined {
  const left = [...(signatures ?? [])];
  return signatures && (() => Promise.resolve(left.shift() ?? ''));
}
