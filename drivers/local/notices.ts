import { subjectOf, type Commit } from '../../git/commit.ts';
import { NO_COMMIT, type Change } from '../../model/change.ts';
import type { ChangeNotice, RefNotice } from '../../model/event.ts';
import type { OpenChange, ProjectRef } from './position.ts';
import { labelOf, PROPOSED } from './refs.ts';

// A change travels in many messages, so what its author can put into it is bounded.
const MAX_TEXT_LENGTH = 500;
const MAX_DEPENDENCIES = 200;

export type ChangeEventType =
  'change-proposed' | 'change-approved' | 'change-unapproved' | 'change-abandoned' | 'change-merged';

const CLOSES: Partial<Record<ChangeEventType, Change['state']>> = {
  'change-abandoned': 'abandoned',
  'change-merged': 'merged',
};

export interface Place extends ProjectRef {
  readonly connection: string;
}

/** What the repository says of a change's commit. */
export interface Details {
  /** Absent when it is gone, as it can be by the time that a change is found closed. */
  readonly commit: Commit | undefined;
  /** A closed change needs none. */
  readonly ancestors?: readonly string[];
}

export function changeNotice(
  type: ChangeEventType,
  { connection, project, ref }: Place,
  { number, patchset, commit, approved, branch }: OpenChange,
  { commit: details, ancestors = [] }: Details,
): ChangeNotice {
  const state = CLOSES[type] ?? 'open';
  const change: Change = {
    connection,
    project,
    number,
    branch,
    patchset,
    commit,
    ref,
    state,
    label: labelOf(project, ref.slice(`${PROPOSED}${branch}/`.length)),
    subject: details ? clip(subjectOf(details)) : '',
    author: details ? clip(details.author.name || details.author.email) : '',
    dependsOn: details ? dependenciesIn(details.message) : [],
    ancestors,
    facts: {
      approved: approved && state !== 'abandoned',
      open: state === 'open',
      merged: state === 'merged',
    },
  };
  return { kind: 'change', type, connection, project, number, commit, facts: { branch }, change };
}

export function refNotice(
  place: Place,
  oldCommit: string | undefined,
  newCommit: string | undefined,
): RefNotice {
  const { connection, project, ref } = place;
  const commits = { oldCommit: oldCommit ?? NO_COMMIT, newCommit: newCommit ?? NO_COMMIT };
  return {
    kind: 'ref',
    type: 'ref-updated',
    connection,
    project,
    ref,
    ...commits,
    facts: { ref, deleted: newCommit === undefined },
  };
}

function dependenciesIn(message: string): string[] {
  const lines = message.matchAll(/^[ \t]*depends-on[ \t]*:(.*)/gim);
  const targets = new Set([...lines].map(([, target = '']) => clip(target.trim())));

  targets.delete('');
  return [...targets].slice(0, MAX_DEPENDENCIES);
}

function clip(text: string): string {
  return text.length > MAX_TEXT_LENGTH
    ? `${text.slice(0, MAX_TEXT_LENGTH).replace(/\p{Surrogate}$/u, '')}…`
    : text;
}
