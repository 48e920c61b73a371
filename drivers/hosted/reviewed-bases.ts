/**
 * A pull request owns the commits that its reviewers were shown, which are those above its base. The forge moves the
 * base when the branch is forced back, and then shows commits that nobody who approved before has seen.
 */
import { BRANCHES } from '../../git/refs/refs.ts';
import { NO_COMMIT } from '../../model/change.ts';
import { digest } from '../remote/reading.ts';
import type { Errand } from './delivery.ts';
import type { Snapshot } from './forge.ts';

/** It is stored in the change's record. */
export interface Shown {
  /** A digest of the commit and branch that the two bases belong to. */
  readonly head: string;
  readonly firstBase?: string;
  readonly latestBase?: string;
  /** By the id of an approval: the bases against which it may have been given. */
  readonly byApproval: Readonly<Record<string, readonly string[]>>;
}

/** An event may be read long after it happened. A later push to the branch says where that was at the time. */
export function baseAtEvent({ state, branch, base }: Snapshot, later: readonly Errand[]): string | undefined {
  const push = later.filter((errand) => errand.about === 'ref').find(({ ref }) => ref === BRANCHES + branch);
  return state === 'open' && push && push.oldCommit !== NO_COMMIT ? push.oldCommit : base;
}

/** `given` is the id of an approval that has just been given, perhaps for the second time. */
export function shownAfter(before: Shown | undefined, snapshot: Snapshot, given: string | undefined): Shown {
  const { commit, branch, base, approvals } = snapshot;
  const head = digest([commit, branch]);
  const { firstBase = base, latestBase = base } = before?.head === head ? before : {};

  // The base may have moved between the last reading and a new approval, or between that and this reading.
  const basesOf = (id: string) =>
    (id === given ? undefined : before?.byApproval[id]) ?? distinct([latestBase, base]);
  const byApproval = Object.fromEntries(approvals.map(({ id }) => [id, basesOf(id)]));
  return { head, firstBase, latestBase: base ?? latestBase, byApproval };
}

/** With no approval, as in a gate that a label triggers, it owns what it has been shown with from the start. */
export function builtOnOf(shown: Shown, { approvals }: Snapshot, standing: ReadonlySet<string>): string[] {
  const counted = approvals.filter(({ id, counts }) => counts && standing.has(id));
  const bases =
    counted.length > 0 ? counted.flatMap(({ id }) => shown.byApproval[id] ?? []) : [shown.firstBase];
  return distinct([...bases, shown.latestBase]);
}

function distinct(commits: readonly (string | undefined)[]): string[] {
  return [...new Set(commits.filter((commit) => commit !== undefined))];
}
