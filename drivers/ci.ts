/** What a source offers so that another CI can run jobs. No method retries, and each may be called twice. */
import type { CiStatus, PostedStatus } from '../model/builds/external.ts';

export interface CiAccess {
  /** Gives a commit's statuses in the order of their posting. A commit that the forge does not have has none. */
  statuses(project: string, commit: string): Promise<readonly CiStatus[]>;

  /**
   * Creates a branch at a commit that `Source.repository` has, unless the branch exists. Resolves to its commit.
   * `target` is the branch that the commit is meant for.
   */
  createBranch(project: string, branch: string, commit: string, target: string): Promise<string>;

  /** Deletes those of the branches that exist, wherever they are by now. */
  deleteBranches(project: string, branches: readonly string[]): Promise<void>;

  /** Cancels what the forge's own CI is running for a branch, if the forge has a way. */
  cancelRuns?(project: string, branch: string): Promise<void>;

  /** Stores a status. A driver has this if there is no forge to which a CI could post. */
  postStatus?(project: string, commit: string, status: PostedStatus): Promise<void>;
}
