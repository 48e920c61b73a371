/** What is kept of buildsets and builds. */
import { updatedBranch } from '../change.ts';
import type { BuildResult } from '../job.ts';
import { labelOf, type Subject } from '../speculation.ts';
import type { ItemResult } from '../status.ts';
import type { JsonObject } from '../values/json.ts';

/** A change or a ref, as far as people need to know it. */
export interface RefRecord {
  readonly project: string;
  readonly ref: string;
  readonly label: string;
  readonly branch?: string;
  readonly change?: number;
  readonly patchset?: number;
  readonly title?: string;
  readonly author?: string;
  readonly url?: string;
  readonly oldCommit?: string;
  readonly newCommit?: string;
}

export interface BuildsetRecord {
  readonly uuid: string;
  readonly tenant: string;
  readonly pipeline: string;
  readonly item: string;
  readonly event: string;
  readonly refs: readonly RefRecord[];
  readonly enqueuedAtMs: number;
  readonly startedAtMs: number;
  /** This field and those below are absent until the buildset has ended. */
  readonly result?: ItemResult;
  readonly message?: string;
  readonly endedAtMs?: number;
  readonly firstBuildAtMs?: number;
  readonly lastBuildAtMs?: number;
}

/** One attempt at a job, or a job that ended without any. */
export interface BuildRecord {
  readonly uuid: string;
  readonly job: string;
  /** The index of the build's change or ref in its buildset's `refs`. */
  readonly ref: number;
  readonly voting: boolean;
  readonly dependencies: readonly string[];
  readonly nodeset?: string;
  readonly provides?: readonly string[];
  /** A running build has no result. After `RETRY` comes another attempt. */
  readonly result?: BuildResult | 'RETRY';
  readonly detail?: string;
  readonly logUrl?: string;
  readonly startedAtMs?: number;
  readonly endedAtMs?: number;
  readonly artifacts?: readonly JsonObject[];
}

/** Each record is complete in itself, so records may be stored in any order and any number of times. */
export type HistoryRecord =
  | { readonly type: 'builds'; readonly buildset: BuildsetRecord; readonly builds: readonly BuildRecord[] }
  /** An autohold has kept the build's nodes. */
  | { readonly type: 'build-held'; readonly uuid: string };

export function refRecordOf(subject: Subject): RefRecord {
  const label = labelOf(subject);

  if (subject.kind === 'change') {
    const { project, ref, branch, number, patchset, subject: title, author, url } = subject.change;
    return { project, ref, label, branch, change: number, patchset, title: title.slice(0, 200), author, url };
  }
  const { project, ref, oldCommit, newCommit } = subject.update;
  return { project, ref, label, branch: updatedBranch(subject.update)?.branch, oldCommit, newCommit };
}

// The types below are for reading history.

export interface StoredBuildset extends BuildsetRecord {
  /** This number rises in the order of storing. */
  readonly id: number;
}

export interface StoredBuild extends BuildRecord {
  readonly id: number;
  readonly held: boolean;
  readonly buildset: StoredBuildset;
}

/** Each list allows any of its values. In `project`, `branch`, `pipeline` and `job`, a `*` stands for any text. */
export interface BuildsetFilter {
  readonly tenant: string;
  readonly uuid?: readonly string[];
  readonly pipeline?: readonly string[];
  readonly event?: readonly string[];
  readonly project?: readonly string[];
  readonly branch?: readonly string[];
  readonly change?: readonly number[];
  readonly patchset?: readonly number[];
  readonly ref?: readonly string[];
  readonly newrev?: readonly string[];
  /** The results are named as `zuulResult` gives them. */
  readonly result?: readonly string[];
  readonly excludedResult?: readonly string[];
  readonly isComplete?: boolean;
  readonly minId?: number;
  readonly maxId?: number;
  readonly skip?: number;
  readonly limit: number;
}

export interface BuildFilter extends BuildsetFilter {
  readonly buildset?: readonly string[];
  readonly job?: readonly string[];
  readonly isVoting?: boolean;
  readonly isFinal?: boolean;
  readonly isHeld?: boolean;
}

/** The newest records come first. Both methods reject with a `UserError` while the database is away. */
export interface HistoryReader {
  builds(filter: BuildFilter): Promise<StoredBuild[]>;
  buildsets(filter: BuildsetFilter): Promise<StoredBuildset[]>;
}

/** Zuul has no result of its own for an item that merged. */
export function zuulResult({ result }: BuildsetRecord): string | undefined {
  return result === 'MERGED' ? 'SUCCESS' : result;
}
