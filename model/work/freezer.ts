/** What is asked of the freezer, and the answers. A request may come twice, and must be safe to repeat. */
import type { BranchId } from '../change.ts';
import type { PlannedJob } from '../job.ts';
import type { LayoutSummary } from '../pipeline.ts';
import type { FileComment } from '../report.ts';
import type { FutureBranch, Subject } from '../speculation.ts';
import type { FileList } from './merger.ts';

export interface LoadLayout {
  readonly type: 'load-layout';
  readonly tenant: string;
  /** Given this, only these branches are read again. Without it, everything is. */
  readonly since?: { readonly layout: string; readonly branches: readonly BranchId[] };
}

export type LoadLayoutAnswer =
  { readonly type: 'layout-loaded'; readonly layout: LayoutSummary } | { readonly type: 'layout-unchanged' };

export interface Freeze {
  readonly type: 'freeze';
  readonly generation: number;
  readonly tenant: string;
  readonly layout: string;
  readonly pipeline: string;
  readonly subject: Subject;
  /** Absent for a ref. */
  readonly files?: FileList;
  /** The `base` of the subject's merge. It tells the change's own edits to configuration from those ahead. */
  readonly base?: string;
  /** Every branch that this item or one ahead of it changes. */
  readonly future: readonly FutureBranch[];
}

export type FreezeAnswer =
  | { readonly type: 'frozen'; readonly generation: number; readonly jobs: readonly PlannedJob[] }
  | {
      readonly type: 'misconfigured';
      readonly generation: number;
      readonly reason: string;
      /** The errors that lie in the subject's own project. */
      readonly fileComments?: readonly FileComment[];
    };

export type FreezerRequest = LoadLayout | Freeze;
