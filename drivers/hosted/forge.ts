/**
 * What the drivers in this family have in common: their forges send webhooks, keep a change as a branch with a
 * description, and do not number its patchsets.
 */
import type { Change } from '../../model/change.ts';
import type { JsonObject } from '../../model/values/json.ts';

export interface ChangeName {
  readonly project: string;
  readonly number: number;
}

export interface Approval {
  readonly id: string;
  /** The commit that it was given to, if the forge says. */
  readonly commit?: string;
  /** False for one that anybody could have given. */
  readonly counts: boolean;
}

/** The ids of the approvals that were given to a change's present commit and branch. */
export interface Approvals {
  readonly standing: ReadonlySet<string>;
  readonly withdrawn: ReadonlySet<string>;
}

/** A change as the forge has it at one moment. */
export interface Snapshot
  extends ChangeName, Pick<Change, 'branch' | 'commit' | 'ref' | 'state' | 'label' | 'subject' | 'author'> {
  readonly description: string;
  /** The commit of its branch against which the forge shows it. */
  readonly base?: string;
  readonly approvals: readonly Approval[];
  /** By the forge's clock. */
  readonly createdMs?: number;
  readonly updatedMs?: number;
  /** What it shows of that which events tell of, such as `label ready`. See `ChangeDelivery.gained`. */
  readonly marks: ReadonlySet<string>;
  /** Why it is too early to judge the change, if the forge says that it is. */
  readonly unsettled?: string;
  /** It asks the forge for more only where approvals of earlier commits make that necessary. */
  facts(approvals: Approvals): Promise<JsonObject>;
}

/** The methods that ask the forge try once. */
export interface ChangeReader {
  urlOf(change: ChangeName): string;
  labelOf(change: ChangeName): string;
  /** The change of this forge that the target of a `Depends-On` line names. */
  nameIn(target: string): ChangeName | undefined;

  read(change: ChangeName): Promise<Snapshot>;
  /** It rejects if the project cannot be read. The name is the forge's own, which webhooks carry. */
  project(project: string): Promise<{ readonly name: string; readonly defaultBranch?: string }>;
  /** The numbers of the open changes with this head. */
  withHead?(project: string, commit: string): Promise<number[]>;
  /** `hasReviewed` is true if the user has just reviewed a change there. */
  permissionOf?(project: string, user: string, hasReviewed: boolean): Promise<string>;
}

/** The fact `approved` takes a change out of a gate, so it is given only where an approval was taken back. */
export function withdrawal({ standing, withdrawn }: Approvals): JsonObject {
  return withdrawn.size > 0 && standing.size === 0 ? { approved: false } : {};
}

/** A time as the forge writes it. */
export function timeOf(text: string | null | undefined): number | undefined {
  const ms = Date.parse(text ?? '');
  return Number.isNaN(ms) ? undefined : ms;
}
