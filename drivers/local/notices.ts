import { subjectOf, type Commit } from '../../git/commit.ts';
import { NO_COMMIT, type Change } from '../../model/change.ts';
import type { ChangeNotice, RefNotice } from '../../model/event.ts';
import { clip, dependenciesIn, MAX_LINE_LENGTH } from '../change-text.ts';
import type { OpenChange, ProjectRef } from './position.ts';
import { labelOf, PROPOSED } from './refs.ts';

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
    subject: details ? clip(subjectOf(details), MAX_LINE_LENGTH) : '',
    author: details ? clip(details.author.name || details.author.email, MAX_LINE_LENGTH) : '',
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
