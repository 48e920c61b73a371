/** GitHub may let an approval outlive its commit, and count it. Here an approval names one commit and branch. */
import type { JsonObject } from '../../../model/values/json.ts';
import type { Review } from '../api/replies.ts';
import type { Demands } from '../repository/branch-rules.ts';

/** The review of one user that counts. */
export type Verdict = Review & { readonly permission: string };

export interface Tally {
  /** Both hold the users whose approval GitHub counts. */
  readonly fresh: readonly string[];
  readonly stale: readonly string[];
}

const OUTDATED = 'its approvals were given to an earlier commit or another branch';

export function isWriter({ permission }: Verdict): boolean {
  return permission === 'write' || permission === 'admin';
}

export function tallyOf(verdicts: readonly Verdict[], standing: ReadonlySet<string>): Tally {
  const approvals = verdicts.filter((verdict) => verdict.state === 'approved' && isWriter(verdict));
  const usersOf = (isFresh: boolean) =>
    approvals.filter(({ id }) => standing.has(String(id)) === isFresh).map(({ user }) => user);
  return { fresh: usersOf(true), stale: usersOf(false) };
}

/** `staleOwners` gives those of the stale approvers whom GitHub may be counting as a required code owner. */
export async function missingReviews(
  { approvals, reviewDecision, wantsOwners, wantsTeams }: Demands,
  { fresh, stale }: Tally,
  staleOwners: () => Promise<readonly string[]>,
): Promise<JsonObject[]> {
  if (reviewDecision === 'CHANGES_REQUESTED') return [{ reason: 'a reviewer has requested changes' }];
  if (reviewDecision === undefined && !approvals && !wantsOwners && !wantsTeams) return [];

  // Where GitHub does not say how many it wants, it may want every one that it has.
  const required = approvals ?? Math.max(1, fresh.length + stale.length);
  const lacking = required - fresh.length;
  if (stale.length > 0 && (lacking > 1 || (lacking > 0 && approvals === undefined)))
    return [{ reason: OUTDATED }];

  const owners = stale.length > 0 ? await staleOwners() : [];
  if (owners.length > 0) {
    return [
      {
        reason: `the approval of ${owners.join(', ')} is of an earlier commit, and may be that of a code owner`,
      },
    ];
  }
  if (stale.length > 0 && lacking > 0) return [{ reason: OUTDATED, isApproval: true }];

  // The gate's own approval is one, and no more.
  const isShort = reviewDecision === 'REVIEW_REQUIRED' || (approvals !== undefined && lacking > 0);
  return isShort ? [{ reason: 'it lacks a required approval', isApproval: lacking <= 1 }] : [];
}
