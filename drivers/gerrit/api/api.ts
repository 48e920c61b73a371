/** What the driver needs of Gerrit, whether by REST or by SSH. Every method tries once. */
import type { JsonObject } from '../../../model/values/json.ts';

export type Account = {
  readonly username: string;
  readonly email: string;
};

export type Vote = Account & {
  /** As `labelKey` spells it. */
  readonly label: string;
  readonly value: number;
  readonly timeMs: number;
};

export interface Message extends Account {
  readonly text: string;
  readonly timeMs: number;
}

/** A comment on a patchset as a whole, which is where the web interface puts the text of a reply. */
export interface Remark {
  readonly username: string;
  readonly text: string;
  /** The time of the message that came with it. SSH does not say. */
  readonly timeMs?: number;
}

/** What a query finds without reading any change's details. */
export type Listed = Pick<GerritChange, 'project' | 'number' | 'updatedMs'>;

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
  readonly messages: readonly Message[];
  /** Why it cannot be submitted. Each has a `reason`, and the `labels` on any of which a vote may remove it. */
  readonly obstacles: readonly JsonObject[];

  // Of the current patchset.
  readonly patchset: number;
  readonly commit: string;
  readonly ref: string;
  readonly parents: readonly string[];
  readonly commitMessage: string;
  readonly uploader: Account;
  readonly uploadedMs: number;
  readonly votes: readonly Vote[];
}

export type Patchset = Pick<GerritChange, 'project' | 'number' | 'patchset' | 'commit'>;

/** Gerrit's `ReviewInput`. */
export interface Review {
  readonly message?: string;
  readonly tag: string;
  readonly notify?: string;
  readonly labels?: Readonly<Record<string, number>>;
  readonly comments?: Readonly<Record<string, readonly object[]>>;
}

export interface GerritApi {
  /** The latest to be updated first, and `MAX_RESULTS` at most. */
  query(query: string, limit?: number): Promise<GerritChange[]>;
  /** As `query`, but a change whose details are broken does not spoil it. */
  list(query: string, limit?: number): Promise<Listed[]>;
  /** Nothing, if it does not exist or is hidden from the user. */
  change(number: number): Promise<GerritChange | undefined>;
  /** Oldest first. */
  remarks(patchset: Patchset): Promise<Remark[]>;
  files(patchset: Patchset): Promise<string[]>;

  review(patchset: Patchset, review: Review): Promise<void>;
  submit(patchset: Patchset): Promise<void>;

  // SSH cannot answer these.
  submitsWholeTopic?(): Promise<boolean>;
  /** The numbers of the changes that would merge with it. */
  submittedWith?(patchset: Patchset): Promise<number[]>;
  defaultBranch?(project: string): Promise<string | undefined>;
}

export const ANY_CHANGE = '(is:open OR is:closed)';
export const MAX_RESULTS = 10_000;
export const PAGE_SIZE = 100;
export const WHOLE_PATCHSET = '/PATCHSET_LEVEL';

/** A value in a query. */
export function quoted(text: string): string {
  return `"${text.replace(/["\\]/g, '\\$&')}"`;
}

export function stateOf({ status }: GerritChange): 'open' | 'merged' | 'abandoned' {
  if (status === 'MERGED') return 'merged';
  return status === 'ABANDONED' ? 'abandoned' : 'open';
}
