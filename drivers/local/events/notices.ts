import { subjectOf, type Commit } from '../../../git/objects/commit.ts';
import { labelOf, PROPOSED } from '../../../git/refs/change-refs.ts';
import { BRANCH_SETTINGS, NO_COMMIT, type Change } from '../../../model/change.ts';
import { commitAlias } from '../../../model/dependency.ts';
import type { ChangeNotice, RefNotice } from '../../../model/event.ts';
import { clip, dependenciesIn, MAX_LINE_LENGTH } from '../../change-text.ts';
import type { LocalEventType } from '../dialect.ts';
import type { ProjectRef, StoredChange } from '../position/format.ts';

/** `change-read` only makes a change known. No trigger matches it. */
export type ChangeEventType = 'change-read' | Exclude<LocalEventType, 'ref-updated'>;

const CLOSES: Partial<Record<ChangeEventType, Change['state']>> = {
  'change-abandoned': 'abandoned',
  'change-merged': 'merged',
};

export interface ConnectionRef extends ProjectRef {
  readonly connection: string;
}

/** What the repository says of a change's commit. */
export interface CommitDetails {
  /** The commit is undefined if it has been pruned, which can happen before a change is found closed. */
  readonly commit: Commit | undefined;
  // A closed change needs none of the following.
  readonly ancestors?: readonly string[];
  readonly builtOn?: readonly string[];
  /** The commits of earlier patchsets that the change still owns. A change built on one of them depends on it. */
  readonly earlierTips?: readonly string[];
}

export function changeNotice(
  type: ChangeEventType,
  { connection, project, ref }: ConnectionRef,
  { number, patchset, commit, approved, branch }: StoredChange,
  { commit: details, ancestors = [], builtOn, earlierTips = [] }: CommitDetails,
): ChangeNotice {
  const state = CLOSES[type] ?? 'open';
  const aliases = earlierTips.map((tip) => commitAlias({ connection, project, branch }, tip));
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
    ...(builtOn && { builtOn }),
    ...(aliases.length > 0 && { aliases }),
    facts: {
      approved: approved && state !== 'abandoned',
      open: state === 'open',
      merged: state === 'merged',
    },
  };
  return { kind: 'change', type, connection, project, number, commit, facts: { branch }, change };
}

/** This notice makes the tenants read a project's configuration. No trigger matches it. */
export function foundNotice(connection: string, project: string): RefNotice {
  const update = refNotice({ connection, project, ref: BRANCH_SETTINGS });
  return { ...update, type: 'project-found', facts: {} };
}

export function refNotice(at: ConnectionRef, oldCommit?: string, newCommit?: string): RefNotice {
  const { connection, project, ref } = at;
  const commits = { oldCommit: oldCommit ?? NO_COMMIT, newCommit: newCommit ?? NO_COMMIT };
  const facts = { ref, deleted: newCommit === undefined };
  return { kind: 'ref', type: 'ref-updated', connection, project, ref, ...commits, facts };
}
