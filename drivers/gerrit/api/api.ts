/** What the driver needs from Gerrit, whether by REST or by SSH. No method retries. */
import type { JsonObject } from '../../../model/values/json.ts';

export type Account = {
  readonly username: string;
  readonly email: string;
};

export type Vote = Account & {
  /** The label's name, as `labelKey` normalizes it. */
  readonly label: string;
  readonly value: number;
  readonly timeMs: number;
};

export interface ChangeMessage extends Account {
  readonly text: string;
  readonly timeMs: number;
}

/** A comment on a patchset as a whole, which is where the web interface puts the text of a reply. */
export interface PatchsetComment {
  readonly username: string;
  readonly text: string;
  /** The time of the message that came with the comment. SSH does not report it. */
  readonly timeMs?: number;
}

/** What a query finds without reading any change's details. */
export type ListedChange = Pick<GerritChange, 'project' | 'number' | 'updatedMs'>;

export interface GerritChange {
  readonly project: string;
  readonly number: number;
  readonly branch: string;
  readonly changeId: string;
  readonly topic?: string;
  readonly subject: string;
  readonly owner: string;
  readonly status: string;
  readonly wip: boolean;
  readonly hashtags: readonly string[];
  readonly updatedMs: number;
  /** The whole history of the change, oldest first. */
  readonly messages: readonly ChangeMessage[];
  /** Why the change cannot be submitted. Each entry has a `reason`, and the `labels` on which a vote may clear it. */
  readonly obstacles: readonly JsonObject[];

  // The remaining fields describe the current patchset.
  readonly patchset: number;
  readonly commit: string;
  readonly ref: string;
  readonly parents: readonly string[];
  readonly commitMessage: string;
  readonly uploader: Account;
  readonly uploadedMs: number;
  readonly votes: readonly Vote[];
}

export type PatchsetId = Pick<GerritChange, 'project' | 'number' | 'patchset' | 'commit'>;

/** A review in the form that Gerrit's API takes. */
export interface ReviewInput {
  readonly message?: string;
  readonly tag: string;
  readonly notify?: string;
  readonly labels?: Readonly<Record<string, number>>;
  readonly comments?: Readonly<Record<string, readonly object[]>>;
}

export interface GerritApi {
  /** Returns at most `MAX_RESULTS` changes, the most recently updated first. */
  query(query: string, limit?: number): Promise<GerritChange[]>;
  /** Like `query`, but reads no details, so a change whose details are broken does not make it fail. */
  list(query: string, limit?: number): Promise<ListedChange[]>;
  /** Returns undefined if the change does not exist or is hidden from the user. */
  change(number: number): Promise<GerritChange | undefined>;
  /** Returns the comments on the patchset as a whole, oldest first. */
  patchsetComments(patchset: PatchsetId): Promise<PatchsetComment[]>;
  files(patchset: PatchsetId): Promise<string[]>;

  review(patchset: PatchsetId, review: ReviewInput): Promise<unknown>;
  submit(patchset: PatchsetId): Promise<unknown>;

  // Only REST can answer the following.
  submitsWholeTopic?(): Promise<boolean>;
  /** Returns the numbers of the changes that would merge together with this one. */
  submittedWith?(patchset: PatchsetId): Promise<number[]>;
  defaultBranch?(project: string): Promise<string | undefined>;
}

export const ANY_CHANGE = '(is:open OR is:closed)';
export const MAX_RESULTS = 10_000;
export const PAGE_SIZE = 100;
export const WHOLE_PATCHSET = '/PATCHSET_LEVEL';

/** Quotes a value for use in a query. */
export function quoted(text: string): string {
  return `"${text.replace(/["\\]/g, '\\$&')}"`;
}

export function stateOf({ status }: GerritChange): 'open' | 'merged' | 'abandoned' {
  if (status === 'MERGED') return 'merged';
  return status === 'ABANDONED' ? 'abandoned' : 'open';
}
