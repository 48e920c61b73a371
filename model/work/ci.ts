/** What is asked of a connection's source for external jobs, and the answers. Each request is safe to repeat. */
import type { CiStatus } from '../builds/external.ts';
import type { BranchId, ProjectId } from '../change.ts';

export interface ReadStatuses {
  readonly type: 'read-statuses';
  /** This is handed back in the answer. */
  readonly watch: string;
  readonly project: ProjectId;
  readonly commit: string;
  /** True if `commit` may be the id of an annotated tag. */
  readonly mayBeTag?: boolean;
}

export interface StatusesRead {
  readonly type: 'statuses-read';
  readonly watch: string;
  readonly commit: string;
  /** The statuses are in the order of their posting. Only the last few of each name and poster are given. */
  readonly statuses: readonly CiStatus[];
}

/** Says which commit a test branch is to hold: the first of the choices that exists. */
export interface BranchChoice {
  readonly branch: string;
  /** The branch's speculative commit. Without one, its tip at the forge is meant. */
  readonly commit?: string;
  /** True if that is a change's own commit, because the change fast-forwards the branch. */
  readonly isHead?: boolean;
}

/** Creates a test branch. If the branch exists, an earlier delivery has made it, and it is left as it is. */
export interface PushBranch {
  readonly type: 'push-branch';
  readonly branch: BranchId;
  readonly choices: readonly BranchChoice[];
  /** True if the project is to be passed over when its connection cannot push. */
  readonly isOptional?: boolean;
}

export interface BranchPushed {
  readonly type: 'branch-pushed';
  readonly branch: BranchId;
  /** The branch's commit, which may stand in for the chosen one. It is absent if the project was passed over. */
  readonly commit?: string;
}

/** Deletes those of the test branches that exist. */
export interface DeleteBranches {
  readonly type: 'delete-branches';
  readonly project: ProjectId;
  readonly branches: readonly string[];
  /** True if what the forge's own CI is running for them is to be cancelled. */
  readonly cancelsRuns?: boolean;
}

export interface BranchesDeleted extends Pick<DeleteBranches, 'project' | 'branches'> {
  readonly type: 'branches-deleted';
}

export type CiRequest = ReadStatuses | PushBranch | DeleteBranches;
export type CiAnswer = StatusesRead | BranchPushed | BranchesDeleted;
