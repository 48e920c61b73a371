/** Finds out which branches and tags have moved, by comparing the forge's with the connection's position. */
import { noBranches, type Mirrors } from '../../../git/remote/mirror.ts';
import { BRANCHES, TAGS } from '../../../git/refs/refs.ts';
import { BRANCH_SETTINGS, NO_COMMIT, type RefUpdate } from '../../../model/change.ts';
import type { RefNotice } from '../../../model/event.ts';
import type { Draft } from './draft.ts';

export type RefMove = Omit<RefUpdate, 'connection'>;

type Refs = Record<string, string>;

/** The position's keys for a project: its refs, those that have left its listing, and those heard before its first. */
const [KNOWN, VANISHED, HEARD] = ['refs ', 'vanished refs ', 'heard refs '];

/** For each project. If more vanish in one listing, all of those are remembered. */
const MAX_VANISHED = 1000;
const MAX_HEARD = 100;

/** It has the project's branches read again, and triggers nothing. */
export function settingsNotice(connection: string, project: string): RefNotice {
  const move = { project, ref: BRANCH_SETTINGS, oldCommit: NO_COMMIT, newCommit: NO_COMMIT };
  return refNotice(connection, 'settings-changed', move);
}

export function refNotice(connection: string, type: string, move: RefMove): RefNotice {
  const facts = { ref: move.ref, deleted: move.newCommit === NO_COMMIT };
  return { kind: 'ref', connection, type, ...move, facts };
}

export interface Moves {
  readonly moves: readonly RefMove[];
  /** True if a branch has come into sight that is not new, so that no move tells of it. */
  readonly hasFoundBranches: boolean;
}

/**
 * The first listing that shows a branch finds no moves, since nothing tells what in it is new. Neither does a ref
 * that has left the listing and comes back as it was. If it throws, the position is as before.
 */
export async function findMoves(mirrors: Mirrors, draft: Draft, project: string): Promise<Moves> {
  const listed = await mirrors.listRefs(project);
  const before = draft.get<Refs>(KNOWN + project);
  const hasBranches = namesUnder(BRANCHES, listed).length > 0;

  if (!before || namesUnder(BRANCHES, before).length === 0) {
    draft.set(KNOWN + project, listed);
    if (hasBranches) draft.set(HEARD + project, undefined);
    return { moves: [], hasFoundBranches: hasBranches && before !== undefined };
  }
  if (!hasBranches) throw noBranches(project);

  const now = withHiddenTags(listed, before);
  const vanished = draft.get<Refs>(VANISHED + project) ?? {};
  const differences = Object.keys({ ...before, ...now })
    .map((ref) => ({ project, ref, oldCommit: before[ref] ?? NO_COMMIT, newCommit: now[ref] ?? NO_COMMIT }))
    .filter(({ oldCommit, newCommit }) => oldCommit !== newCommit);
  const isBack = ({ ref, oldCommit, newCommit }: RefMove) =>
    oldCommit === NO_COMMIT && vanished[ref] === newCommit;

  draft.set(KNOWN + project, now);
  draft.set(VANISHED + project, stillVanished(vanished, differences, now));
  return {
    moves: differences.filter((move) => !isBack(move)),
    hasFoundBranches: differences.some((move) => isBack(move) && move.ref.startsWith(BRANCHES)),
  };
}

/** Takes a move that the forge has announced. It is `unclear` if it does not start where the position is. */
export function takeMove(draft: Draft, move: RefMove): 'new' | 'known' | 'unclear' {
  const { project, ref, oldCommit, newCommit } = move;
  const refs = draft.get<Refs>(KNOWN + project);
  if (!refs || namesUnder(BRANCHES, refs).length === 0) return takeMoveOfUnlisted(draft, move);

  const { [ref]: known = NO_COMMIT, ...others } = refs;
  if (known === newCommit) return 'known';
  if (known !== oldCommit) return 'unclear';

  draft.set(KNOWN + project, newCommit === NO_COMMIT ? others : { ...others, [ref]: newCommit });
  return 'new';
}

/** Forgets the projects that no tenant has any more, and names them. One that is added again begins afresh. */
export function keepOnly(draft: Draft, projects: readonly string[]): string[] {
  const wanted = new Set(projects);
  const gone = new Set(
    [KNOWN, HEARD].flatMap((prefix) => draft.keysUnder(prefix)).filter((project) => !wanted.has(project)),
  );

  for (const project of gone)
    for (const prefix of [KNOWN, VANISHED, HEARD]) draft.set(prefix + project, undefined);
  return [...gone];
}

/** A forge may announce one move twice, and there is no listing yet that would show it to be known. */
function takeMoveOfUnlisted(draft: Draft, { project, ref, newCommit }: RefMove): 'new' | 'known' {
  const { [ref]: heard, ...others } = draft.get<Refs>(HEARD + project) ?? {};
  if (heard === newCommit) return 'known';

  draft.set(
    HEARD + project,
    Object.fromEntries([...Object.entries(others), [ref, newCommit]].slice(-MAX_HEARD)),
  );
  return 'new';
}

/** If several tags go at once and leave none, the right to read tags has gone, and not the tags. */
function withHiddenTags(listed: Refs, before: Refs): Refs {
  const areHidden = namesUnder(TAGS, listed).length === 0 && namesUnder(TAGS, before).length > 1;
  const tags = areHidden ? Object.entries(before).filter(([ref]) => ref.startsWith(TAGS)) : [];
  return { ...listed, ...Object.fromEntries(tags) };
}

function stillVanished(vanished: Refs, differences: readonly RefMove[], now: Refs): Refs | undefined {
  const gone = differences
    .filter(({ newCommit }) => newCommit === NO_COMMIT)
    .map(({ ref, oldCommit }) => [ref, oldCommit] as const);
  const earlier = Object.entries(vanished).filter(([ref]) => now[ref] === undefined);

  const kept =
    gone.length === 0 ? earlier : [...earlier, ...gone].slice(-Math.max(MAX_VANISHED, gone.length));
  return kept.length > 0 ? Object.fromEntries(kept) : undefined;
}

function namesUnder(folder: string, refs: Refs): string[] {
  return Object.keys(refs).filter((ref) => ref.startsWith(folder));
}
