/** What a driver supplies for live reports: one comment that is edited in place, and a status for each job. */
import type { Change } from '../../../model/change.ts';

const JOB_PREFIX = 'Sluice: ';

export interface OwnComment {
  readonly id: number;
  readonly body: string;
}

export interface JobMark {
  /** `tenant/pipeline/job`. */
  readonly context: string;
  readonly state: 'pending' | 'running' | 'success' | 'failure' | 'cancelled';
  readonly description: string;
  readonly url?: string;
}

/** No method retries. */
export interface LiveForge {
  /** How many writes a minute may be spent on progress. Reports do not count. */
  readonly writesPerMinute: number;
  /** Returns the comments that Sluice's own account has written, oldest first. Anybody can copy a marker. */
  ownComments(change: Change): Promise<OwnComment[]>;
  /** Returns the id of the new comment. */
  addComment(change: Change, body: string): Promise<number>;
  editComment(change: Change, comment: OwnComment): Promise<void>;
  postJobMark(change: Change, mark: JobMark): Promise<void>;
}

export function jobDescription(words: string): string {
  return JOB_PREFIX + words;
}

/** The status of a job is never an event. A gate that passing statuses trigger would start itself again. */
export function isJobDescription(description: string | null | undefined): boolean {
  return description?.startsWith(JOB_PREFIX) ?? false;
}
