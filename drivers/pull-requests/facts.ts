/** Derives the facts that a pipeline can test of a pull request. */
import type { JsonObject } from '../../model/values/json.ts';
import { withdrawalFacts, type ApprovalIds } from '../hosted/forge.ts';
import { landedStatusOf } from '../hosted/landing/forge.ts';
import { formatResult, type CheckResult, type Review } from './events.ts';
import type { MergeMethod } from './merge-methods.ts';

const METHOD_NAMES = { merge: 'merge commits', squash: 'squash merging', rebase: 'rebase merging' };

export interface PullState {
  /** The forge's name, as people write it. */
  readonly forge: string;
  readonly pull: {
    readonly state: 'open' | 'closed';
    readonly merged: boolean;
    readonly draft: boolean;
    readonly labels: readonly { readonly name: string }[];
    readonly updated_at: string;
  };
  /** The one review of each user that counts, with that user's permission. */
  readonly reviews: readonly (Review & { readonly permission: string })[];
  readonly results: readonly CheckResult[];
  readonly obstacles: readonly JsonObject[];
  readonly forbiddenMethods: readonly MergeMethod[];
}

export function pullFacts(state: PullState, ids: ApprovalIds): JsonObject {
  const { forge, pull, results, obstacles, forbiddenMethods } = state;
  const reviews = state.reviews.filter((one) => one.state !== 'approved' || ids.standing.has(String(one.id)));

  return {
    open: pull.state === 'open',
    merged: pull.merged,
    draft: pull.draft,
    ...withdrawalFacts(ids),
    labels: pull.labels.map(({ name }) => name),
    statuses: results.map(formatResult),
    reviews: reviews.map(({ user, state: type, permission, submitted_at }) => ({
      username: user,
      type,
      permission,
      timeMs: Date.parse(submitted_at ?? pull.updated_at),
    })),
    obstacles,
    forbiddenMethods: forbiddenMethods.map((method) => ({
      method,
      reason: `${forge} does not allow ${METHOD_NAMES[method]} there. Allow that, or give the project another merge-mode`,
    })),
  };
}

/** A user's latest review counts, except that a mere comment does not replace an approval or a rejection. */
export function latestReviews<Each extends Review>(reviews: readonly Each[]): Each[] {
  const latest = new Map<string, Each>();
  for (const each of reviews) {
    const hasVerdict = ['approved', 'changes_requested'].includes(latest.get(each.user)?.state ?? '');
    if (each.state !== 'commented' || !hasVerdict) latest.set(each.user, each);
  }
  return [...latest.values()];
}

export function isWriter({ permission }: { readonly permission: string }): boolean {
  return permission === 'write' || permission === 'admin';
}

/** A pull request that Sluice has pushed and then closed counts as merged. Only a writer can post the status. */
export function withLanding<Pull extends PullState['pull'] & { readonly base: { readonly ref: string } }>(
  pull: Pull,
  results: readonly CheckResult[],
): Pull {
  const hasLanded = results.some(
    ({ kind, name }) => kind === 'status' && name === landedStatusOf(pull.base.ref),
  );
  return pull.state === 'closed' && hasLanded ? { ...pull, merged: true } : pull;
}

export function stateOf({
  state,
  merged,
}: Pick<PullState['pull'], 'state' | 'merged'>): 'open' | 'merged' | 'abandoned' {
  if (merged) return 'merged';
  return state === 'open' ? 'open' : 'abandoned';
}

export function labelOf({ project, number }: { project: string; number: number }): string {
  return `${project}#${number}`;
}
