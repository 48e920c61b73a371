/** GitHub may keep counting an approval after a push. In Sluice an approval holds for one commit and branch. */
import type { JsonObject } from '../../../model/values/json.ts';
import { isWriter, latestReviews } from '../../pull-requests/facts.ts';
import type { GithubClient } from '../api/client.ts';
import type { PullReview } from '../api/replies.ts';
import type { BranchRequirements } from '../repository/branch-rules.ts';
import { permissionOf } from '../repository/permissions.ts';

/** The one review of a user that counts, with that user's permission. */
export type CountedReview = PullReview & { readonly permission: string };

export interface Approvers {
  /** GitHub counts the approvals of both lists of users. Only the fresh ones are of the present commit and branch. */
  readonly fresh: readonly string[];
  readonly stale: readonly string[];
}

const OUTDATED = 'its approvals were given to an earlier commit or another branch';

export async function countReviews(
  client: GithubClient,
  project: string,
  reviews: readonly PullReview[],
): Promise<CountedReview[]> {
  // Permissions are read one at a time, since many requests at once hit the secondary rate limit.
  const counted = [];
  for (const each of latestReviews(reviews))
    counted.push({ ...each, permission: await permissionOf(client, project, each.user, true) });
  return counted;
}

export function approversOf(reviews: readonly CountedReview[], standing: ReadonlySet<string>): Approvers {
  const approvals = reviews.filter((review) => review.state === 'approved' && isWriter(review));
  const usersOf = (isFresh: boolean) =>
    approvals.filter(({ id }) => standing.has(String(id)) === isFresh).map(({ user }) => user);
  return { fresh: usersOf(true), stale: usersOf(false) };
}

/** Returns the obstacles that reviews pose. `staleOwners` returns the stale approvers who may count as code owners. */
export async function missingReviews(
  { approvals, reviewDecision, wantsOwners, wantsTeams }: BranchRequirements,
  { fresh, stale }: Approvers,
  staleOwners: () => Promise<readonly string[]>,
): Promise<JsonObject[]> {
  if (reviewDecision === 'CHANGES_REQUESTED') return [{ reason: 'a reviewer has requested changes' }];
  if (reviewDecision === undefined && !approvals && !wantsOwners && !wantsTeams) return [];

  // If GitHub does not say how many approvals it requires, it may require all that there are.
  const required = approvals ?? Math.max(1, fresh.length + stale.length);
  const lacking = required - fresh.length;
  if (stale.length > 0 && (lacking > 1 || (lacking > 0 && approvals === undefined)))
    return [{ reason: OUTDATED }];

  const owners = stale.length > 0 ? await staleOwners() : [];
  if (owners.length > 0) {
    const reason = `the approval of ${owners.join(', ')} is of an earlier commit, and may be that of a code owner`;
    return [{ reason }];
  }
  if (stale.length > 0 && lacking > 0) return [{ reason: OUTDATED, isApproval: true }];

  // The gate's own approval can make up for one missing approval, but no more.
  const isShort = reviewDecision === 'REVIEW_REQUIRED' || (approvals !== undefined && lacking > 0);
  return isShort ? [{ reason: 'it lacks a required approval', isApproval: lacking <= 1 }] : [];
}
