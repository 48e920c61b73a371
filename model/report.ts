/** What a reporter may say of an item, besides the pipeline's own words. */
import type { JsonObject } from './values/json.ts';
import type { ReportAction } from './pipeline.ts';
import type { Subject } from './speculation.ts';
import type { ItemResult, JobStatus } from './status.ts';

/** For one item. Jobs write them, so their number and length are limited. */
export const MAX_FILE_COMMENTS = 500;
export const MAX_FILE_COMMENT_LENGTH = 2000;

/** Lines count from 1, and characters from 0. */
export interface TextRange {
  readonly startLine: number;
  readonly startCharacter: number;
  readonly endLine: number;
  readonly endCharacter: number;
}

/** A remark on a file: from a job's `zuul.file_comments`, or an error in configuration. */
export interface FileComment {
  readonly path: string;
  /** In the file as it was tested. Absent for a remark on the whole file. */
  readonly line?: number;
  readonly range?: TextRange;
  readonly message: string;
  readonly level: 'info' | 'warning' | 'error';
  /** Absent for an error in configuration. */
  readonly job?: string;
}

/** A remark, with the label of the change whose file it is about. */
export interface ChangeComment extends FileComment {
  readonly change: string;
}

export interface ReportFacts {
  readonly tenant: string;
  readonly pipeline: string;
  readonly action: Exclude<ReportAction, 'disabled'>;
  readonly item: string;
  readonly event: string;
  /** All of the item's subjects: several only for a dependency cycle. */
  readonly subjects: readonly Subject[];
  readonly timeMs: number;
  /** Absent for a change that was not let in. */
  readonly enqueuedAtMs?: number;
  /** The address of the tenant's status page. */
  readonly statusUrl?: string;
  /** Absent until the item leaves. */
  readonly result?: ItemResult;
  readonly reason?: string;
  readonly buildset?: string;
  /** Empty until the item leaves. */
  readonly jobs: readonly JobStatus[];
  /** Only those on the report's own subject. */
  readonly fileComments: readonly FileComment[];
  /** What each job returned, in the order of `jobs`. Only for a reporter that hears of every item. */
  readonly returned?: readonly JsonObject[];
}
