/**
 * What the drivers in this family have in common: their forges send webhooks, keep a change as a branch with a
 * description, and do not number its patchsets.
 */
import type { Change } from '../../model/change.ts';
import type { JsonObject } from '../../model/json.ts';

export interface ChangeName {
  readonly project: string;
  readonly number: number;
}

export interface Approval {
  readonly id: string;
  /** The commit that it was given to, if the forge says. */
  readonly commit?: string;
}

/** The ids of the approvals that were given to a change's present commit and branch. */
export interface Approvals {
  readonly standing: ReadonlySet<string>;
  readonly withdrawn: ReadonlySet<string>;
}

/** A change as the forge has it at one moment. */
export interface Snapshot
  extends
    ChangeName,
    Pick<Change, 'branch' | 'commit' | 'base' | 'ref' | 'state' | 'label' | 'subject' | 'author'> {
  readonly description: string;
  readonly approvals: readonly Approval[];
  facts(approvals: Approvals): JsonObject;
}

/** The methods that ask the forge try once, and throw `Unavailable` if trying again may help. */
export interface ChangeReader {
  urlOf(change: ChangeName): string;
  /** The change of this forge that the target of a `Depends-On` line names. */
  nameIn(target: string): ChangeName | undefined;

  read(change: ChangeName): Promise<Snapshot>;
  /** The numbers of the open changes with this head. */
  withHead?(project: string, commit: string): Promise<number[]>;
  permissionOf?(project: string, user: string): Promise<string>;
}

/** The fact `approved` takes a change out of a gate, so it is given only where an approval was taken back. */
export function withdrawal({ standing, withdrawn }: Approvals): JsonObject {
  return withdrawn.size > 0 && standing.size === 0 ? { approved: false } : {};
}
