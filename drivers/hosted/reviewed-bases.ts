/**
 * A pull request owns the commits that its reviewers were shown, which are those above its base. The forge moves the
 * base when the branch is forced back, and then shows commits that nobody who approved before has seen.
 */
import { BRANCHES } from '../../git/refs/refs.ts';
import { NO_COMMIT } from '../../model/change.ts';
import { digest } from '../remote/reading.ts';
import type { HostedTask } from './delivery.ts';
import type { ApprovalIds, ChangeSnapshot } from './forge.ts';

/** The bases against which a change has been shown. This is stored in the change's record. */
export interface ReviewedBases {
  /** A digest of the commit and branch that the two bases belong to. */
  readonly head: string;
  readonly firstBase?: string;
  readonly latestBase?: string;
  /** For each approval's id, the bases against which it may have been given. */
  readonly byApproval: Readonly<Record<string, readonly string[]>>;
}

/** An event may be read long after it happened. A later push to the branch reveals where the branch was then. */
export function baseAtEvent(snapshot: ChangeSnapshot, later: readonly HostedTask[]): string | undefined {
  const { state, branch, base } = snapshot;
  const push = later.filter((task) => task.about === 'ref').find(({ ref }) => ref === BRANCHES + branch);
  return state === 'open' && push && push.oldCommit !== NO_COMMIT ? push.oldCommit : base;
}

/** Updates the bases from a snapshot. `given` is the id of an approval that was just given, perhaps once more. */
export function reviewedBasesAfter(
  before: ReviewedBases | undefined,
  snapshot: ChangeSnapshot,
  given: string | undefined,
): ReviewedBases {
  const { commit, branch, base, approvals } = snapshot;
  const head = digest([commit, branch]);
  const { firstBase = base, latestBase = base } = before?.head === head ? before : {};

  // The base may have moved between the last snapshot and a new approval, or between that and this snapshot.
  const basesOf = (id: string) =>
    (id === given ? undefined : before?.byApproval[id]) ?? distinct([latestBase, base]);
  const byApproval = Object.fromEntries(approvals.map(({ id }) => [id, basesOf(id)]));
  return { head, firstBase, latestBase: base ?? latestBase, byApproval };
}

/** Returns `Change.builtOn`. With no approval, as in a gate that a label triggers, the first base is the limit. */
export function builtOnOf(shown: ReviewedBases, snapshot: ChangeSnapshot, ids: ApprovalIds): string[] {
  const counted = snapshot.approvals.filter(({ id, counts }) => counts && ids.standing.has(id));
  const bases =
    counted.length > 0 ? counted.flatMap(({ id }) => shown.byApproval[id] ?? []) : [shown.firstBase];
  return distinct([...bases, shown.latestBase]);
}

function distinct(commits: readonly (string | undefined)[]): string[] {
  return [...new Set(commits.filter((commit) => commit !== undefined))];
}
