/** What a driver supplies for `landing=push`, where Sluice moves the branch and the forge is told afterwards. */
import type { Change } from '../../../model/change.ts';
import type { Land } from '../../../model/work/source.ts';
import type { Lander } from '../../remote/landing.ts';
import type { HttpClient } from '../../remote/requests/http.ts';
import type { ChangeKey, ChangeReader, ChangeSnapshot } from '../forge.ts';
import type { Ledger } from '../ledger.ts';
import type { ProjectNames } from '../project-names.ts';

/** What the gate's own report gives a change, so that protection which asks for it is no obstacle. */
export interface Gifts {
  readonly status: boolean;
  readonly approval: boolean;
}

/** No method retries. */
export interface PushingForge {
  /**
   * Reads a change from no cache. The `blocks` are reasons against a merge that its facts do not have. `ahead` are
   * the changes that land just before it.
   */
  inspect(
    change: Change,
    ahead: readonly Change[],
  ): Promise<{ snapshot: ChangeSnapshot; blocks: readonly string[] }>;
  giftsOf(request: Land): Gifts;

  /**
   * Tells the forge that an open change has merged as this commit, and returns false if the project does not allow
   * that. A forge without this method notices by itself when a change's own commit arrives in its branch.
   */
  markMerged?(change: Change, commit: string): Promise<boolean>;
  /** Closes a change that the forge will not show as merged, with a mark that the driver reads as merged. */
  closeAsLanded(change: Change, commit: string): Promise<void>;

  /** Returns the change's head branch, if that is in the project itself and is to be deleted after the merge. */
  branchToDelete(change: Change): Promise<string | undefined>;
  /** Returns the numbers of the open changes that are proposed for a branch. */
  changesInto(project: string, branch: string): Promise<number[]>;
  retarget(change: ChangeKey, branch: string): Promise<void>;
}

export interface Pusher extends Lander {
  readonly pushing: PushingForge;
  readonly http: HttpClient;
  readonly reader: ChangeReader;
  readonly names: ProjectNames;
  /** Returns the ledger as the latest poll has left it. It throws if no poll has come yet. */
  readonly ledger: () => Ledger;
}

/** The name of the status that `closeAsLanded` leaves. One commit can be the head of changes to several branches. */
export function landedStatusOf(branch: string): string {
  return `sluice/landed/${branch}`;
}

export function landedStatus(branch: string, commit: string): Record<string, string> {
  return { context: landedStatusOf(branch), state: 'success', description: `Landed as ${commit}` };
}
