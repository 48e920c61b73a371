/** What is asked of the freezer, and the answers. A request may come twice, and must be safe to repeat. */
import type { RepoState } from '../builds/repo-state.ts';
import type { BranchId, FileList, ProjectId } from '../change.ts';
import type { PlannedJob } from '../job.ts';
import type { LayoutSummary } from '../pipeline.ts';
import type { FileComment } from '../report.ts';
import type { FutureBranch, Subject } from '../speculation.ts';

export interface LoadLayout {
  readonly type: 'load-layout';
  readonly tenant: string;
  /** If this is given, only these branches are read again. Without it, everything is. */
  readonly since?: { readonly layout: string; readonly branches: readonly BranchId[] };
  /** The tenant's layout. What cannot be read now, or has an error, stays as it is there. */
  readonly current?: string;
}

export type LoadLayoutAnswer =
  { readonly type: 'layout-loaded'; readonly layout: LayoutSummary } | { readonly type: 'layout-unchanged' };

/** Changes that the subject depends on and that are merged under it: one, or several that form a cycle. */
export interface Dependency {
  readonly label: string;
  /** The branches that differ from `future` once they are merged, and before that. */
  readonly after: readonly FutureBranch[];
  readonly before: readonly FutureBranch[];
}

export interface Freeze {
  readonly type: 'freeze';
  readonly generation: number;
  readonly tenant: string;
  readonly layout: string;
  readonly pipeline: string;
  readonly subject: Subject;
  /** A ref has no changed files. */
  readonly files?: FileList;
  /** The `base` of the subject's merge. It tells the change's own edits to configuration from those ahead. */
  readonly base?: string;
  /** Every branch that this item or one ahead of it changes. */
  readonly future: readonly FutureBranch[];
  /** Each dependency must leave the configuration valid too. */
  readonly dependencies?: readonly Dependency[];
  /** The projects that the answer's `repoState` must have, beside those that the subject's jobs read. */
  readonly alsoReads?: readonly ProjectId[];
}

export type FreezeAnswer =
  | {
      readonly type: 'frozen';
      readonly generation: number;
      readonly jobs: readonly PlannedJob[];
      readonly repoState?: RepoState;
    }
  | {
      readonly type: 'misconfigured';
      readonly generation: number;
      readonly reason: string;
      /** The errors that lie in the subject's own project. */
      readonly fileComments?: readonly FileComment[];
    };

export type FreezerRequest = LoadLayout | Freeze;
