/** What a reporter may say of an item, besides the pipeline's own words. */
import type { ReportAction } from './pipeline.ts';
import type { Subject } from './speculation.ts';
import type { ItemResult, JobStatus } from './status.ts';
import type { JsonObject } from './values/json.ts';

/** Jobs write file comments, so their number for one item and their length are limited. */
export const MAX_FILE_COMMENTS = 500;
export const MAX_FILE_COMMENT_LENGTH = 2000;

/** Lines count from 1, and characters from 0. */
export interface TextRange {
  readonly startLine: number;
  readonly startCharacter: number;
  readonly endLine: number;
  readonly endCharacter: number;
}

/** A comment on a file: from a job's `zuul.file_comments`, or an error in configuration. */
export interface FileComment {
  readonly path: string;
  /** The line in the file as it was tested. A comment on the whole file has none. */
  readonly line?: number;
  readonly range?: TextRange;
  readonly message: string;
  readonly level: 'info' | 'warning' | 'error';
  /** The job that made the comment. An error in configuration has none. */
  readonly job?: string;
}

/** A file comment, with the label of the change whose file it is about. */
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
  /** This is absent for a change that was refused. */
  readonly enqueuedAtMs?: number;
  /** The address of the tenant's status page. */
  readonly statusUrl?: string;
  /** This is absent until the item leaves. */
  readonly result?: ItemResult;
  readonly reason?: string;
  readonly buildset?: string;
  /** This is empty until the item leaves. */
  readonly jobs: readonly JobStatus[];
  /** The comments on the files of the report's own subject. */
  readonly fileComments: readonly FileComment[];
  /** What each job returned, in the order of `jobs`. Only a reporter with `hearsEveryItem` gets this. */
  readonly returned?: readonly JsonObject[];
}
