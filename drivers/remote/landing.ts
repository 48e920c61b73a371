/**
 * Merges at a forge that makes the merge commit itself. Such a forge can make a merge conditional on the change's
 * commit but not on its base, so the base is checked just before, and the result just after.
 *
 * Trees are compared, and not commits: what a change was tested on is often a speculative commit that never lands.
 */
import { setTimeout as delay } from 'node:timers/promises';

import { BRANCHES } from '../../git/refs.ts';
import type { Mirrors } from '../../git/mirror.ts';
import type { Repository } from '../../git/repository.ts';
import { Turns } from '../../git/turns.ts';
import { branchKey, type Change } from '../../model/change.ts';
import { isSameBranch } from '../../model/speculation.ts';
import type { Land, Landing } from '../../model/work/source.ts';
import type { Patience } from './patience.ts';

/** The pauses between looks at a merge that the forge has accepted and not yet made. About a minute in all. */
const CONFIRMATION_DELAYS_MS = [0, 100, 400, 1500, 3000, 5000, 10_000, 20_000, 20_000];

/** Where a forge does not say which commit a merge made, so many below the branch's tip are looked at. */
const MAX_SEARCHED_COMMITS = 100;

/** Each report that crosses a merge can cost one, and a cycle has a report for each of its changes. */
const MAX_PREPARATIONS = 20;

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
  /** Refused, because another pipeline's report has replaced what `prepare` posted. */
  | { readonly outcome: 'unprepared'; readonly reason: string };

/**
 * A driver's part. Each method tries once, never from a cache, and throws `Unavailable` rather than wait:
 * after an outage the base must be checked again.
 */
export interface MergingForge {
  standing(request: Land): Promise<Standing>;
  /** Posts the votes or statuses without which the forge would not merge. Says whether there were any. */
  prepare(request: Land): Promise<boolean>;
  /** Asks for the merge, on condition that the change's head is `request.change.commit`. */
  merge(request: Land): Promise<MergeReply>;
}

export class Lander {
  readonly #forge: MergingForge;
  readonly #mirrors: Mirrors;
  readonly #patience: Patience;
  /** Two pipelines, or two deliveries, must not both find the base unmoved. */
  readonly #branches = new Turns();

  constructor(forge: MergingForge, mirrors: Mirrors, patience: Patience) {
    this.#forge = forge;
    this.#mirrors = mirrors;
    this.#patience = patience;
  }

  land(request: Land): Promise<Landing> {
    return this.#branches.take(branchKey(request.change), () => this.#patience.run(() => this.#try(request)));
  }

  async #try(request: Land, preparations = 1): Promise<Landing> {
    const obstacle = (await this.#settled(request)) ?? (await this.#prepare(request));
    // A base that has moved may have been moved by this very merge, if a forge was slow over an earlier delivery.
    if (obstacle?.outcome === 'base-moved') return (await this.#settled(request)) ?? obstacle;
    if (obstacle) return obstacle;

    const reply = await this.#forge.merge(request);
    if (reply.outcome === 'unprepared' && preparations < MAX_PREPARATIONS)
      return this.#try(request, preparations + 1);
    if (reply.outcome !== 'accepted') {
      const refusal = { outcome: 'refused', reason: reply.reason } as const;
      return (await this.#settled(request)) ?? (await this.#checkBase(request)) ?? refusal;
    }

    for (const delayMs of CONFIRMATION_DELAYS_MS) {
      await delay(delayMs, undefined, { signal: this.#patience.signal });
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

  async #checkBase({ change, merge }: Land): Promise<Landing | undefined> {
    const repository = await this.#mirrors.refresh(change.project);
    const tip = repository.ref(BRANCHES + change.branch);
    if (tip === undefined)
      return { outcome: 'refused', reason: `The branch ${change.branch} no longer exists.` };

    const isAsTested = (await treeOf(repository, tip)) === (await treeOf(repository, merge.base));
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
