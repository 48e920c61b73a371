import type { ReportAction } from '../../../model/pipeline.ts';
import type { ItemResult, JobStatus } from '../../../model/status.ts';
import type { Verdict } from '../messages.ts';

/** How an item leaves its pipeline. */
export interface ItemEnding extends Pick<Verdict, 'buildset' | 'fileComments' | 'returned'> {
  readonly result: ItemResult;
  readonly reason?: string;
  readonly jobs?: readonly JobStatus[];
  readonly warnings?: readonly string[];
  /** True if the item leaves only because something that it needs has gone. The `failure` reporters then report it. */
  readonly stranded?: boolean;
  /** True if someone else has merged the item's changes, so that the items that need them can stay. */
  readonly hasMerged?: boolean;
  /** True if the item's project, pipeline or tenant has been removed. Its author did not do that, and must be told. */
  readonly isRemoved?: boolean;
}

/** The reason for a report, which selects the reporters that make it. */
export type Occasion = Exclude<ReportAction, 'disabled'>;
