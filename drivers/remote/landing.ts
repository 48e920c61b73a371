/**
 * Merges at a forge that makes the merge commit itself. Such a forge can make a merge conditional on the change's
 * commit but not on its base, so the base is checked just before, and the result just after.
 *
 * Trees are compared, and not commits: what a change was tested on is often a speculative commit that never lands.
 */
import { BRANCHES } from '../../git/refs/refs.ts';
import type { Mirrors } from '../../git/remote/mirror.ts';
import type { Repository } from '../../git/repository.ts';
import { Turns } from '../../git/keyed-queue.ts';
import { branchKey, type Change } from '../../model/change.ts';
import { ClassedError } from '../../model/faults/failure.ts';
import { RetryPolicy, type RetryState } from '../../model/faults/retry-policy.ts';
import { isSameBranch } from '../../model/speculation.ts';
import type { Wait } from '../../model/faults/wait.ts';
import type { Land, Landing } from '../../model/work/source.ts';
import { NotYet } from './requests/errors.ts';
import type { Link } from './requests/link.ts';

/** The pauses between looks at a merge that the forge has accepted and not yet made. About a minute in all. */
const CONFIRMATION_DELAYS_MS = [0, 100, 400, 1500, 3000, 5000, 10_000, 20_000, 20_000];

/** Where a forge does not say which commit a merge made, so many below the branch's tip are looked at. */
const MAX_SEARCHED_COMMITS = 100;

/** Each report that crosses a merge can cost one, and a cycle has a report for each of its changes. */
const MAX_PREPARATIONS = 20;

/** A forge refuses merges while it works out whether they can be made. It gets about a quarter of a minute. */
const checkingPolicy = new RetryPolicy({ maxUnclearFailures: 7 });

/** A change as the forge has it now. */
export interface Standing extends Pick<Change, 'state' | 'branch'> {
  /** Its head. For a merged change, the head that was merged. */
  readonly commit: string;
  /** For a merged change, the commit at which the merge left the branch, if the forge says. */
  readonly landed?: string;
}

export type MergeReply =
  | { readonly outcome: 'accepted' }
  | { readonly outcome: 'refused'; readonly reason: string }
  /** Refused, in words that a forge also uses while it has yet to take in an earlier merge or status. */
  | { readonly outcome: 'checking'; readonly reason: string }
  /** Refused, because another pipeline's report has replaced what `prepare` posted. */
  | { readonly outcome: 'unprepared'; readonly reason: string };

/** A driver's part. Each method tries once, and never from a cache: after an outage the base must be checked again. */
export interface MergingForge {
  standing(request: Land): Promise<Standing>;
  /** Posts the votes or statuses without which the forge would not merge. Says whether there were any. */
  prepare(request: Land): Promise<boolean>;
  /** Asks for the merge, on condition that the change's head is `request.change.commit`. */
  merge(request: Land): Promise<MergeReply>;
}

export interface LanderParts {
  readonly forge: MergingForge;
  readonly mirrors: Mirrors;
  readonly link: Link;
  /** What keeps the change's latest events from being read, if anything does. */
  readonly waitOf: (change: Change) => Pick<Wait, 'why' | 'state'> | undefined;
}

export class Lander {
  readonly #forge: MergingForge;
  readonly #mirrors: Mirrors;
  readonly #link: Link;
  readonly #waitOf: LanderParts['waitOf'];
  /** Two pipelines, or two deliveries, must not both find the base unmoved. */
  readonly #branches = new Turns();

  constructor({ forge, mirrors, link, waitOf }: LanderParts) {
    this.#forge = forge;
    this.#mirrors = mirrors;
    this.#link = link;
    this.#waitOf = waitOf;
  }

  land(request: Land): Promise<Landing> {
    const work = { name: 'land', project: request.change.project };
    return this.#branches.take(branchKey(request.change), () =>
      this.#link.attempt(work, () => this.#land(request)),
    );
  }

  async #land(request: Land): Promise<Landing> {
    let checking: RetryState | undefined;

    for (let preparations = 1; ; preparations++) {
      const obstacle = await this.#obstacleTo(request, preparations === 1);
      if (obstacle) return obstacle;

      const reply = await this.#forge.merge(request);
      if (reply.outcome === 'accepted') return this.#confirm(request);
      if (reply.outcome === 'unprepared' && preparations < MAX_PREPARATIONS) continue;

      const kind = reply.outcome === 'checking' ? 'unclear' : 'lasting';
      const decision = checkingPolicy.decide({ kind, reason: reply.reason }, checking, Date.now());
      if (decision.action === 'give-up') return this.#explainRefusal(request, reply.reason);

      checking = decision.state;
      await this.#link.pause(decision.delayMs);
    }
  }

  /** Nothing, if the change is ready to be merged in this instant. */
  async #obstacleTo(request: Land, isFirstTry: boolean): Promise<Landing | undefined> {
    const settled = await this.#settled(request);
    if (settled) return settled;
    if (request.onlyLook) return { outcome: 'base-moved' };
    if (isFirstTry) this.#refuseIfUnread(request);

    // A base that has moved may have been moved by this very merge, if a forge was slow over an earlier delivery.
    const obstacle = await this.#prepare(request);
    return obstacle?.outcome === 'base-moved' ? ((await this.#settled(request)) ?? obstacle) : obstacle;
  }

  /** An event that has not been read may say that the approval was taken back. */
  #refuseIfUnread({ change }: Land): void {
    const wait = this.#waitOf(change);
    if (!wait) return;

    const reason = `The latest events of ${change.label} have not been read. ${wait.why}`;
    throw wait.state === 'waiting' ? new NotYet(reason) : new ClassedError({ kind: 'unclear', reason });
  }

  /** A forge also refuses a change that is merged or updated, or whose base has moved. */
  async #explainRefusal(request: Land, reason: string): Promise<Landing> {
    return (
      (await this.#settled(request)) ?? (await this.#checkBase(request)) ?? { outcome: 'refused', reason }
    );
  }

  async #confirm(request: Land): Promise<Landing> {
    for (const delayMs of CONFIRMATION_DELAYS_MS) {
      await this.#link.pause(delayMs);
      const landing = await this.#settled(request);
      if (landing) return landing;
    }
    return {
      outcome: 'refused',
      reason: 'The forge accepted the merge, and a minute later had not made it.',
    };
  }

  /** Nothing, while the change is open and as it was tested. */
  async #settled(request: Land): Promise<Landing | undefined> {
    const { change } = request;
    const { state, commit, branch, landed } = await this.#forge.standing(request);

    if (commit !== change.commit || branch !== change.branch || state === 'abandoned')
      return { outcome: 'outdated' };
    return state === 'merged' ? this.#checkResult(request, landed) : undefined;
  }

  /** The base is checked before, so that no success is posted in vain, and after, so that it is checked last. */
  async #prepare(request: Land): Promise<Landing | undefined> {
    const obstacle = await this.#checkBase(request);
    if (obstacle) return obstacle;
    return (await this.#forge.prepare(request)) ? this.#checkBase(request) : undefined;
  }

  async #checkBase(request: Land): Promise<Landing | undefined> {
    const { change, merge } = request;
    const repository = await this.#mirrors.refresh(change.project);
    const tip = repository.ref(BRANCHES + change.branch);
    if (tip === undefined)
      return { outcome: 'refused', reason: `The branch ${change.branch} no longer exists.` };

    if (tip === merge.base) return undefined;

    await this.#mirrors.repository(change.project, [change.commit, ...(change.builtOn ?? [])]);
    const hasTestedTree = (await treeOf(repository, tip)) === (await treeOf(repository, merge.base));
    const isAsTested = hasTestedTree && !(await hasLostCommitsOf(repository, tip, request));
    return isAsTested ? undefined : { outcome: 'base-moved' };
  }

  async #checkResult({ change, merge, later }: Land, landed: string | undefined): Promise<Landing> {
    const { project, branch, label } = change;
    const repository = await (landed
      ? this.#mirrors.repository(project, [landed])
      : this.#mirrors.refresh(project));
    const commit = landed ?? repository.ref(BRANCHES + branch) ?? change.commit;

    // A forge that merges a whole cycle at once may go straight to its last state.
    const tested = [merge, ...later.map((step) => step.merge).filter((other) => isSameBranch(other, merge))];
    const found = await findTree(
      repository,
      commit,
      tested.map(({ tree }) => tree),
      landed ? 1 : MAX_SEARCHED_COMMITS,
    );
    if (found) return { outcome: 'merged', commit: found };

    const tree = await treeOf(repository, commit);
    const alarm =
      `What has merged is not what was tested. ${label} left ${branch} at ${commit}, with ` +
      `${tree ? `the tree ${tree}` : 'a tree that cannot be fetched'}, and its jobs passed on the tree ${merge.tree}. ` +
      `Test ${branch} as it is now. Then check that nobody else merges to it, and that the project's merge-mode ` +
      'is the way in which the forge merges.';
    return { outcome: 'merged', commit, alarm };
  }
}

async function treeOf(repository: Repository, id: string): Promise<string | undefined> {
  const commit = await repository.peel(id);
  return commit && (await repository.commit(commit)).tree;
}

/**
 * True if the tested base held a commit under the change that the branch lacks, so that the merge would bring
 * it back. The trees do not show that if the branch was forced back past a commit and its revert.
 */
async function hasLostCommitsOf(
  repository: Repository,
  tip: string,
  { change, merge, mode }: Land,
): Promise<boolean> {
  // These bring no commit of the history along.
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

/** The nearest commit with one of the trees, along first parents. */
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
