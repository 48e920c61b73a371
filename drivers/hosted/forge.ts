/**
 * The interface that GitHub and GitLab share. Such a forge sends webhooks, keeps a change as a branch with a
 * description, and does not number its patchsets.
 */
import type { Change } from '../../model/change.ts';
import type { JsonObject } from '../../model/values/json.ts';

export interface ChangeKey {
  readonly project: string;
  readonly number: number;
}

export interface Approval {
  readonly id: string;
  /** The commit that was approved, if the forge says. */
  readonly commit?: string;
  /** False if anybody could have given this approval. */
  readonly counts: boolean;
}

/** The ids of the approvals given to a change's present commit and branch, split by whether they still stand. */
export interface ApprovalIds {
  readonly standing: ReadonlySet<string>;
  readonly withdrawn: ReadonlySet<string>;
}

export interface Stacking {
  /** True if the branch would be deleted once a change from it merges, and its changes moved to that one's branch. */
  readonly isTemporary: boolean;
  /** True if an approval that was given under another branch's rules is as good under this one's. */
  readonly acceptsApprovals: boolean;
}

/** A change as the forge has it at one moment. */
export interface ChangeSnapshot
  extends ChangeKey, Pick<Change, 'branch' | 'commit' | 'ref' | 'state' | 'label' | 'subject' | 'author'> {
  readonly description: string;
  /** The commit of the target branch against which the forge shows the change's diff. */
  readonly base?: string;
  readonly approvals: readonly Approval[];
  /** The branch that the change is made from, if that is in the same project. */
  readonly headBranch?: string;
  /** What the target branch allows a stack of changes. Without this, the change is never taken as stacked. */
  readonly stacking?: Stacking;
  /** Both times are by the forge's clock. */
  readonly createdMs?: number;
  readonly updatedMs?: number;
  /** Short texts for the states that events change, such as `label ready`. They reveal an API that lags an event. */
  readonly marks: ReadonlySet<string>;
  /** The reason why it is too early to judge the change, if the forge says that it is. */
  readonly unsettled?: string;
  /** Returns `Change.facts`. It makes further requests only when approvals of earlier commits require them. */
  facts(approvals: ApprovalIds): Promise<JsonObject>;
}

/** Reads changes from a forge. No method retries. */
export interface ChangeReader {
  urlOf(change: ChangeKey): string;
  labelOf(change: ChangeKey): string;
  /** Returns the change of this forge that the target of a `Depends-On` line names, if any. */
  changeNamedBy(target: string): ChangeKey | undefined;

  read(change: ChangeKey): Promise<ChangeSnapshot>;
  /** Rejects if the project cannot be read. The returned name is the forge's own spelling, which webhooks carry. */
  project(project: string): Promise<{ readonly name: string; readonly defaultBranch?: string }>;
  /** The same, but an answer from a few seconds ago will do. */
  recentProject?(project: string): Promise<{ readonly name: string; readonly defaultBranch?: string }>;
  /** Returns the numbers of the open changes whose head is this commit. */
  withHead?(project: string, commit: string): Promise<number[]>;
  /** Returns a user's permission in a project. `hasReviewed` is true if the user has just reviewed a change there. */
  permissionOf?(project: string, user: string, hasReviewed: boolean): Promise<string>;
  /** Says whether a user may push to a project, or gives undefined if the forge does not tell. */
  mayWrite(project: string, user: string): Promise<boolean | undefined>;
}

/** The fact `approved: false` removes a change from a gate, so it is set only if an approval was withdrawn. */
export function withdrawalFacts({ standing, withdrawn }: ApprovalIds): JsonObject {
  return withdrawn.size > 0 && standing.size === 0 ? { approved: false } : {};
}

/** Parses a time that the forge wrote, into milliseconds. */
export function timeOf(text: string | null | undefined): number | undefined {
  const ms = Date.parse(text ?? '');
  return Number.isNaN(ms) ? undefined : ms;
}
