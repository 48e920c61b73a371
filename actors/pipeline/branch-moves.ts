/**
 * A push under a test restarts the test, and the pipeline's own merges restart nothing. This only saves
 * time: a merge is conditional on its base, so a push that is noticed late is caught there.
 */
import { branchKey } from '../../model/change.ts';
import { isSameBranch, type FutureBranch } from '../../model/speculation.ts';
import { stepsOf } from './entries.ts';
import type { BranchMoved } from './messages.ts';
import { walk } from './queues.ts';
import { rewind } from './rewinding.ts';
import { rowOf, type Pipeline, type Queue } from './state.ts';

export function noteOwnCommit({ ownCommits }: Pipeline, moved: FutureBranch): void {
  ownCommits.set(`${branchKey(moved)} ${moved.commit}`, true);
}

export function hearOfMove(pipeline: Pipeline, move: BranchMoved): void {
  const { ownCommits, unread, landings, entries } = pipeline;
  const key = branchKey(move.branch);

  // The tenant reads a branch's configuration before it passes on the move.
  if (ownCommits.get(`${key} ${move.commit}`)) {
    if (unread.get(key)?.commit === move.commit) unread.delete(key);
    return ownCommits.delete(`${key} ${move.commit}`);
  }

  if (
    landings
      .entries()
      .some(([id]) => stepsOf(rowOf(entries, id)).some((step) => isSameBranch(step, move.branch)))
  ) {
    return pipeline.deferredMoves.set(key, move);
  }

  unread.delete(key);
  for (const queue of pipeline.queues.values())
    for (const id of outdatedIn(pipeline, queue, move)) rewind(pipeline, id, { cause: 'branch-moved' });
}

export function replayDeferredMoves(pipeline: Pipeline): void {
  for (const [key, move] of pipeline.deferredMoves.entries()) {
    pipeline.deferredMoves.delete(key);
    hearOfMove(pipeline, move);
  }
}

/**
 * The first item that changes the branch, unless it is known to be based on the new commit.
 * With lanes, every item that changes the branch was merged on its tip.
 */
function outdatedIn(
  pipeline: Pipeline,
  { head, hasLanes }: Queue,
  { branch, commit }: BranchMoved,
): string[] {
  const outdated = [];

  for (const id of walk(pipeline, head, 'behind')) {
    const test = pipeline.tests.get(id);
    if (!test && !hasLanes) break;

    const step = stepsOf(rowOf(pipeline.entries, id)).findIndex((change) => isSameBranch(change, branch));
    if (!test || step < 0 || test.phase === 'blocked') continue;

    if (test.merges[step]?.base !== commit) outdated.push(id);
    if (!hasLanes) break;
  }
  return outdated;
}
