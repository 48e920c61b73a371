/** A change as the stand-in keeps it. */
import type { Proposed } from '../forge.ts';

export const LABELS = ['Code-Review', 'Verified', 'Workflow'];
export const REQUIRED_LABELS = LABELS.slice(0, 2);

export interface Patchset {
  commit: string;
  parent: string;
  /** For a merge commit. */
  otherParents: string[];
  uploader: string;
  at: number;
  votes: { user: string; label: string; value: number; at: number }[];
  comments: { user: string; path: string; message: string; at: number; line?: number }[];
}

export interface GerritChange extends Proposed {
  id: string;
  message: string;
  status: 'NEW' | 'MERGED' | 'ABANDONED';
  topic?: string;
  wip: boolean;
  hashtags: string[];
  patchsets: Patchset[];
  messages: { user: string; text: string; at: number }[];
  /** Of its last review. */
  tag?: string;
  updated: number;
}

/** Gerrit has understood, and says no. */
export class Refused extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

export const account = (username: string) => ({ name: username, email: `${username}@example.org`, username });
export const current = (change: GerritChange) => change.patchsets.at(-1)!;
export const refOf = ({ number }: GerritChange, patchset: number) =>
  `refs/changes/${String(number % 100).padStart(2, '0')}/${number}/${patchset}`;

export function labelNamed(name: string): string {
  const label = LABELS.find((known) => known.toLowerCase() === name.toLowerCase());
  if (!label) throw new Refused(400, `label "${name}" is not a configured label`);
  return label;
}
