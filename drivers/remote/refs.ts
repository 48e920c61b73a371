/** Finds out which branches and tags have moved, by comparing the forge's with the connection's position. */
import type { Logger } from 'pino';

import type { Mirrors } from '../../git/mirror.ts';
import { NO_COMMIT, type RefUpdate } from '../../model/change.ts';
import { messageOf } from '../../model/errors.ts';
import type { RefNotice } from '../../model/event.ts';
import type { Draft } from './draft.ts';
import { willPass } from './patience.ts';

export type RefMove = Omit<RefUpdate, 'connection'>;

type Refs = Record<string, string>;

export function refNotice(connection: string, type: string, move: RefMove): RefNotice {
  const facts = { ref: move.ref, deleted: move.newCommit === NO_COMMIT };
  return { kind: 'ref', connection, type, ...move, facts };
}

/** The first look at a project finds no moves. One that can never be read is passed over. */
export async function findMoves(
  mirrors: Mirrors,
  draft: Draft,
  project: string,
  log: Logger,
): Promise<RefMove[]> {
  const now = await mirrors.listRefs(project).catch((error: unknown) => {
    if (willPass(error)) throw error;
    log.warn(`${project} cannot be read. ${messageOf(error)}`);
  });
  if (!now) return [];

  const before = draft.get<Refs>(keyOf(project));
  draft.set(keyOf(project), now);

  return Object.keys(before ? { ...before, ...now } : {})
    .map((ref) => ({ project, ref, oldCommit: before?.[ref] ?? NO_COMMIT, newCommit: now[ref] ?? NO_COMMIT }))
    .filter(({ oldCommit, newCommit }) => oldCommit !== newCommit);
}

/** Takes a move that the forge has announced. It is `unclear` if it does not start where the position is. */
export function takeMove(
  draft: Draft,
  { project, ref, oldCommit, newCommit }: RefMove,
): 'new' | 'known' | 'unclear' {
  const refs = draft.get<Refs>(keyOf(project));
  if (!refs) return 'new';

  const { [ref]: known = NO_COMMIT, ...others } = refs;
  if (known === newCommit) return 'known';
  if (known !== oldCommit) return 'unclear';

  draft.set(keyOf(project), newCommit === NO_COMMIT ? others : { ...others, [ref]: newCommit });
  return 'new';
}

/** Forgets the projects that no tenant has any more. */
export function keepOnly(draft: Draft, projects: readonly string[]): void {
  const wanted = new Set(projects);
  for (const project of draft.keysUnder(keyOf('')))
    if (!wanted.has(project)) draft.set(keyOf(project), undefined);
}

function keyOf(project: string): string {
  return `refs ${project}`;
}
