/**
 * Does for a change that has landed what the forge's merge button does after its merge. The branch has moved by now,
 * so the outcome is `merged` whatever fails here, and a remark says what is left for a person to do.
 */
import { BRANCHES } from '../../../git/refs/refs.ts';
import { failureOf } from '../../../model/faults/failure.ts';
import { RetryPolicy, type RetryState } from '../../../model/faults/retry-policy.ts';
import type { Land, Landing } from '../../../model/work/source.ts';
import type { Pusher } from './forge.ts';

/** The pauses between checks on whether a forge has noticed a merge. They total about a minute. */
const NOTICE_DELAYS_MS = [100, 400, 1500, 3000, 5000, 10_000, 20_000, 20_000];

/** The queue waits for these steps, so an unclear failure gets only a few seconds. */
const closingPolicy = new RetryPolicy({ maxUnclearFailures: 5 });

/** A step returns a remark if it leaves something undone. */
type ClosingStep = (pusher: Pusher, request: Land) => Promise<string | undefined>;

export async function close(pusher: Pusher, request: Land): Promise<Landing> {
  const remark =
    (await persist(
      pusher,
      request,
      showAsMerged,
      'It has landed, and could not be marked as merged. Close it.',
    )) ?? (await persist(pusher, request, removeHeadBranch, 'Its branch was not deleted.'));

  return { outcome: 'merged', commit: request.merge.commit, ...(remark !== undefined && { remark }) };
}

/** An outage is left to the pipeline, which asks again when it has passed. */
async function persist(
  pusher: Pusher,
  request: Land,
  step: ClosingStep,
  otherwise: string,
): Promise<string | undefined> {
  const { link } = pusher;

  for (let retry: RetryState | undefined; ;) {
    try {
      return await link.attempt({ name: 'land', project: request.change.project }, () =>
        step(pusher, request),
      );
    } catch (error) {
      const failure = failureOf(error);
      if (failure.kind === 'passing') throw error;

      const decision = closingPolicy.decide(failure, retry, Date.now());
      if (decision.action === 'give-up') return `${otherwise} ${failure.reason}`;
      retry = decision.state;
      await link.pause(decision.delayMs);
    }
  }
}

async function showAsMerged(pusher: Pusher, request: Land): Promise<string | undefined> {
  const { change, merge } = request;
  const { state, commit, branch } = await pusher.forge.readState(request);

  if (state === 'merged') return undefined;
  if (commit !== change.commit || branch !== change.branch)
    return `Its commit ${change.commit.slice(0, 10)} has landed. It was updated in that moment, so it is left as it is.`;

  const isShown =
    state === 'open' &&
    (await (pusher.pushing.markMerged?.(change, merge.commit) ?? isNoticed(pusher, request)));
  if (!isShown) await pusher.pushing.closeAsLanded(change, merge.commit);
  return undefined;
}

async function isNoticed({ forge, mirrors, link }: Pusher, request: Land): Promise<boolean> {
  const { change, merge } = request;
  const repository = await mirrors.repository(change.project, [change.commit, merge.commit]);
  if (merge.commit === merge.base || !(await repository.isAncestor(change.commit, merge.commit)))
    return false;

  for (const delayMs of NOTICE_DELAYS_MS) {
    await link.pause(delayMs);
    const { state, commit } = await forge.readState(request);
    if (commit !== change.commit)
      throw new Error(`${change.label} was updated before the forge had noticed its merge.`);
    if (state !== 'open') return state === 'merged';
  }
  return false;
}

/** The changes that are stacked on the branch move first, since a forge may close them when it is deleted. */
async function removeHeadBranch(pusher: Pusher, { change }: Land): Promise<string | undefined> {
  const { pushing, mirrors } = pusher;
  const { project, number, commit } = change;

  const branch = await pushing.branchToDelete(change);
  if (branch === undefined) return undefined;

  const isShared = pusher
    .ledger()
    .changesFrom(project, branch)
    .some((other) => other !== number);
  const ref = BRANCHES + branch;
  if (isShared || (await mirrors.repository(project)).ref(ref) !== commit) return undefined;

  for (const above of await pushing.changesInto(project, branch))
    await pushing.retarget({ project, number: above }, change.branch);

  // The forge rejects this for a branch that is protected, has moved or is gone. Each of those is to be left alone.
  await mirrors.push(project, { ref, from: commit });
  return undefined;
}
