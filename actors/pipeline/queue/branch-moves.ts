/**
 * A push to a branch resets the buildsets that are based on it, and the pipeline's own merges reset nothing. This only
 * saves time: a merge is conditional on its base, so a push that is noticed late is caught there.
 */
import { branchKey } from '../../../model/change.ts';
import { speculationOf } from '../items.ts';
import { ownCommitKey } from '../landing/outcome.ts';
import type { BranchMoved } from '../messages.ts';
import type { Pipeline } from '../strategy.ts';
import { reset } from './reset.ts';
import { stepOnBranch } from './speculation.ts';

export function onBranchMoved(pipeline: Pipeline, move: BranchMoved): void {
  const { ownCommits, unread, landings, strategy } = pipeline;
  const { branch, commit } = move;
  const key = branchKey(branch);

  // The tenant reads a branch's configuration before it passes on the move.
  if (ownCommits.get(ownCommitKey(branch, commit))) {
    if (unread.get(key)?.commit === commit) unread.delete(key);
    return ownCommits.delete(ownCommitKey(branch, commit));
  }

  // The forge may announce a merge before it answers the request for it.
  const mayBeOwn = landings.entries().some(([id]) => stepOnBranch(pipeline, id, branch) >= 0);
  if (mayBeOwn) return pipeline.deferredMoves.set(key, move);

  const isOutdated = (id: string): boolean =>
    speculationOf(pipeline, id).merges[stepOnBranch(pipeline, id, branch)]?.base !== commit;

  unread.delete(key);
  for (const queue of pipeline.queues.values()) {
    const outdated = strategy.testedOnTip(pipeline, queue, branch).filter(isOutdated);
    for (const id of outdated) reset(pipeline, id, { cause: 'branch-moved' });
  }
}

export function replayDeferredMoves(pipeline: Pipeline): void {
  for (const [key, move] of pipeline.deferredMoves.entries()) {
    pipeline.deferredMoves.delete(key);
    onBranchMoved(pipeline, move);
  }
}
