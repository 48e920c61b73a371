/**
 * Merges at a forge that makes the merge commit itself. Such a forge can make a merge conditional on the change's
 * commit but not on its base, so the base is checked just before, and the result just after.
 *
 * Trees are compared, and not commits: what a change was tested on is often a speculative commit that never lands.
 */
import { KeyedQueue } from '../../git/keyed-queue.ts';
import { BRANCHES } from '../../git/refs/refs.ts';
import type { Mirrors } from '../../git/remote/mirror.ts';
import type { Repository } from '../../git/repository.ts';
import { branchKey, type Change } from '../../model/change.ts';
import { ClassedError } from '../../model/faults/failure.ts';
import { RetryPolicy, type RetryState } from '../../model/faults/retry-policy.ts';
import type { Wait } from '../../model/faults/wait.ts';
import { isSameBranch } from '../../model/speculation.ts';
import type { Land, Landing } from '../../model/work/source.ts';
import type { Source } from '../source.ts';
import { NotYet } from './requests/errors.ts';
import type { ServerLink } from './requests/link.ts';

/** The pauses between checks on a merge that the forge has accepted but not yet made. They total about a minute. */
const CONFIRMATION_DELAYS_MS = [0, 100, 400, 1500, 3000, 5000, 10_000, 20_000, 20_000];

/** How many commits below the branch's tip are searched when the forge does not say which commit a merge made. */
const MAX_SEARCHED_COMMITS = 100;

/** Each report that races with a merge can force another `prepare`, and a cycle has one report for each change. */
const MAX_PREPARATIONS = 20;

/** A forge refuses merges while it works out whether they are possible. This policy gives it about 15 seconds. */
const checkingPolicy = new RetryPolicy({ maxUnclearFailures: 7 });

/** The state of a change at the forge right now. */
export interface ForgeChangeState extends Pick<Change, 'state' | 'branch'> {
  /** The change's head commit. For a merged change, this is the head that was merged. */
  readonly commit: string;
  /** The commit at which the merge left the branch, if the change has merged and the forge says so. */
  readonly landed?: string;
}

export type MergeReply =
  | { readonly outcome: 'accepted' }
  | { readonly outcome: 'refused'; readonly reason: string }
  /** The forge refused, in words that it also uses while it is still processing an earlier merge or status. */
  | { readonly outcome: 'checking'; readonly reason: string }
  /** The forge refused because another pipeline's report replaced what `prepare` had posted. */
  | { readonly outcome: 'unprepared'; readonly reason: string };

/** What a driver does in a merge. No method retries or caches, since after an outage the base needs a new check. */
export interface MergingForge {
  readState(request: Land): Promise<ForgeChangeState>;
  /** Posts the votes or statuses that the forge requires before a merge. Returns true if it posted any. */
  prepare(request: Land): Promise<boolean>;
  /** Asks for the merge, on condition that the change's head is `request.change.commit`. */
  merge(request: Land): Promise<MergeReply>;
}

export interface Lander {
  readonly forge: MergingForge;
  readonly mirrors: Mirrors;
  readonly link: ServerLink;
  /** Returns the reason why the change's latest events have not been read yet, if there is one. */
  readonly waitOf: (change: Change) => Pick<Wait, 'why' | 'state'> | undefined;
}

/** Implements `Source.land` on top of a driver's `MergingForge`. */
export function landInTurns(lander: Lander): Source['land'] {
  // Merges into one branch take turns, so that two pipelines or two deliveries cannot both find the base unmoved.
  const branches = new KeyedQueue();

  return (request) => {
    const work = { name: 'land', project: request.change.project };
    return branches.run(branchKey(request.change), () =>
      lander.link.attempt(work, () => land(lander, request)),
    );
  };
}

async function land(lander: Lander, request: Land): Promise<Landing> {
  let checking: RetryState | undefined;

  for (let preparations = 1; ; preparations++) {
    const outcome = await earlyOutcome(lander, request, preparations === 1);
    if (outcome) return outcome;

    const reply = await lander.forge.merge(request);
    if (reply.outcome === 'accepted') return confirm(lander, request);
    if (reply.outcome === 'unprepared' && preparations < MAX_PREPARATIONS) continue;

    const kind = reply.outcome === 'checking' ? 'unclear' : 'lasting';
    const decision = checkingPolicy.decide({ kind, reason: reply.reason }, checking, Date.now());
    if (decision.action === 'give-up') return explainRefusal(lander, request, reply.reason);

    checking = decision.state;
    await lander.link.pause(decision.delayMs);
  }
}

/** Returns the outcome that ends the landing without a merge request, or undefined if the change can merge now. */
async function earlyOutcome(lander: Lander, request: Land, isFirst: boolean): Promise<Landing | undefined> {
  const final = await finalOutcome(lander, request);
  if (final) return final;
  if (request.onlyLook) return { outcome: 'base-moved' };
  if (isFirst) refuseIfUnread(lander, request.change);

  // The base may have been moved by this very merge, if the forge was slow to act on an earlier request.
  const obstacle = await prepare(lander, request);
  return obstacle?.outcome === 'base-moved' ? ((await finalOutcome(lander, request)) ?? obstacle) : obstacle;
}

/** An unread event may withdraw the approval, so a change with unread events must not merge. */
export function refuseIfUnread(lander: Lander, change: Change): void {
  const wait = lander.waitOf(change);
  if (!wait) return;

  const reason = `The latest events of ${change.label} have not been read. ${wait.why}`;
  throw wait.state === 'waiting' ? new NotYet(reason) : new ClassedError({ kind: 'unclear', reason });
}

/** A forge also refuses a change that has merged or been updated, or whose base has moved, so those are checked. */
async function explainRefusal(lander: Lander, request: Land, reason: string): Promise<Landing> {
  const cause = (await finalOutcome(lander, request)) ?? (await checkBase(lander, request));
  return cause ?? { outcome: 'refused', reason };
}

async function confirm(lander: Lander, request: Land): Promise<Landing> {
  for (const delayMs of CONFIRMATION_DELAYS_MS) {
    await lander.link.pause(delayMs);
    const landing = await finalOutcome(lander, request);
    if (landing) return landing;
  }
  const reason = 'The forge accepted the merge, and a minute later had not made it.';
  return { outcome: 'refused', reason };
}

/** Returns the outcome for a change that has merged, closed or been updated, or undefined if it is as tested. */
async function finalOutcome(lander: Lander, request: Land): Promise<Landing | undefined> {
  const { change } = request;
  const { state, commit, branch, landed } = await lander.forge.readState(request);

  if (commit !== change.commit || branch !== change.branch || state === 'abandoned')
    return { outcome: 'outdated' };
  return state === 'merged' ? checkResult(lander, request, landed) : undefined;
}

/** The base is checked first, so that no success is posted in vain, and again last, to keep the race short. */
async function prepare(lander: Lander, request: Land): Promise<Landing | undefined> {
  const obstacle = await checkBase(lander, request);
  if (obstacle) return obstacle;
  return (await lander.forge.prepare(request)) ? checkBase(lander, request) : undefined;
}

async function checkBase({ mirrors }: Lander, request: Land): Promise<Landing | undefined> {
  const { change, merge } = request;
  const repository = await mirrors.refresh(change.project);
  const tip = repository.ref(BRANCHES + change.branch);
  if (tip === undefined)
    return { outcome: 'refused', reason: `The branch ${change.branch} no longer exists.` };

  if (tip === merge.base) return undefined;

  await mirrors.repository(change.project, [change.commit, ...(change.builtOn ?? [])]);
  const hasTestedTree = (await treeOf(repository, tip)) === (await treeOf(repository, merge.base));
  const isAsTested = hasTestedTree && !(await hasLostCommitsOf(repository, tip, request));
  return isAsTested ? undefined : { outcome: 'base-moved' };
}

/** Returns the outcome for a change that the forge has merged, with an alarm if its tree was not tested. */
export async function checkResult({ mirrors }: Lander, request: Land, landed?: string): Promise<Landing> {
  const { change, merge, later } = request;
  const { project, branch, label } = change;
  const repository = await (landed ? mirrors.repository(project, [landed]) : mirrors.refresh(project));
  const commit = landed ?? repository.ref(BRANCHES + branch) ?? change.commit;

  // A forge that merges a whole cycle at once may go straight to its last state.
  const tested = [merge, ...later.map((step) => step.merge).filter((other) => isSameBranch(other, merge))];
  const trees = tested.map(({ tree }) => tree);
  const found = await findTree(repository, commit, trees, landed ? 1 : MAX_SEARCHED_COMMITS);
  if (found) return { outcome: 'merged', commit: found };

  const tree = await treeOf(repository, commit);
  const alarm =
    `What has merged is not what was tested. ${label} left ${branch} at ${commit}, with ` +
    `${tree ? `the tree ${tree}` : 'a tree that cannot be fetched'}, and its jobs passed on the tree ${merge.tree}. ` +
    `Test ${branch} as it is now. Then check that nobody else merges to it, and that the project's merge-mode ` +
    'is the way in which the forge merges.';
  return { outcome: 'merged', commit, alarm };
}

async function treeOf(repository: Repository, id: string): Promise<string | undefined> {
  const commit = await repository.peel(id);
  return commit && (await repository.commit(commit)).tree;
}

/**
 * True if the tested base held a commit under the change that the branch now lacks, so that the merge would bring it
 * back. Comparing trees misses this if the branch was forced back past a commit and its revert.
 */
async function hasLostCommitsOf(repository: Repository, tip: string, request: Land): Promise<boolean> {
  const { change, merge, mode } = request;
  // These modes bring none of the change's ancestors into the branch.
  if (mode === 'squash-merge' || (mode === 'cherry-pick' && change.isOneCommit)) return false;

  for (const below of change.builtOn ?? []) {
    const forks = (await repository.peel(below)) ? await repository.mergeBases(below, change.commit) : [];
    for (const fork of forks) {
      if ((await repository.isAncestor(fork, merge.base)) && !(await repository.isAncestor(fork, tip)))
        return true;
    }
  }
  return false;
}

/** Finds the nearest commit that has one of the trees, following first parents from `tip`. */
async function findTree(
  repository: Repository,
  tip: string,
  trees: readonly string[],
  limit: number,
): Promise<string | undefined> {
  let id = await repository.peel(tip);

  for (let left = limit; id !== undefined && left > 0; left--) {
    const { tree, parents } = await repository.commit(id);
    if (trees.includes(tree)) return id;
    [id] = parents;
  }
  return undefined;
}
