/** Finds out which branches and tags have moved, by comparing the forge's refs with the connection's position. */
import { BRANCHES, TAGS } from '../../../git/refs/refs.ts';
import { noBranches, type Mirrors } from '../../../git/remote/mirror.ts';
import { isTestRef } from '../../../model/builds/test-branch.ts';
import { BRANCH_SETTINGS, NO_COMMIT, type RefUpdate } from '../../../model/change.ts';
import type { RefNotice } from '../../../model/event.ts';
import type { PositionDraft } from './draft.ts';

export type RefMove = Omit<RefUpdate, 'connection'>;

type Refs = Record<string, string>;

// These prefixes make a project's keys: its refs, those that left its listing, and those announced before a listing.
const LISTED = 'refs ';
const VANISHED = 'vanished refs ';
const HEARD = 'heard refs ';

/** The limit is per project. If more refs than this vanish in one listing, all of them are still remembered. */
const MAX_VANISHED = 1000;
const MAX_HEARD = 100;

/** This notice makes the tenants read the project's branches again. It triggers no pipeline. */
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
  /** True if an existing branch has become visible. Such a branch is not new, so no move reports it. */
  readonly hasFoundBranches: boolean;
}

/**
 * Lists a project's refs and returns how they have moved. The first listing that has a branch yields no moves, since
 * nothing shows which refs are new. Neither does a ref that vanished and comes back unchanged. If this throws, the
 * position is unchanged.
 */
export async function findMoves(mirrors: Mirrors, draft: PositionDraft, project: string): Promise<Moves> {
  const all = Object.entries(await mirrors.listRefs(project));
  const listed = Object.fromEntries(all.filter(([ref]) => !isTestRef(ref)));
  const before = draft.get<Refs>(LISTED + project);
  const hasBranches = namesUnder(BRANCHES, listed).length > 0;

  if (!before || namesUnder(BRANCHES, before).length === 0) {
    draft.set(LISTED + project, listed);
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

  draft.set(LISTED + project, now);
  draft.set(VANISHED + project, stillVanished(vanished, differences, now));
  return {
    moves: differences.filter((move) => !isBack(move)),
    hasFoundBranches: differences.some((move) => isBack(move) && move.ref.startsWith(BRANCHES)),
  };
}

/** Records a move that the forge announced. The result is `unclear` if the move does not start at the known commit. */
export function recordMove(draft: PositionDraft, move: RefMove): 'new' | 'known' | 'unclear' {
  const { project, ref, oldCommit, newCommit } = move;
  const refs = draft.get<Refs>(LISTED + project);
  if (!refs || namesUnder(BRANCHES, refs).length === 0) return recordUnlistedMove(draft, move);

  const { [ref]: known = NO_COMMIT, ...others } = refs;
  if (known === newCommit) return 'known';
  if (known !== oldCommit) return 'unclear';

  draft.set(LISTED + project, newCommit === NO_COMMIT ? others : { ...others, [ref]: newCommit });
  return 'new';
}

/** Forgets and returns the projects that no tenant has any more. A project that is added again starts afresh. */
export function forgetOtherProjects(draft: PositionDraft, projects: readonly string[]): string[] {
  const wanted = new Set(projects);
  const gone = new Set(
    [LISTED, HEARD].flatMap((prefix) => draft.keysUnder(prefix)).filter((project) => !wanted.has(project)),
  );

  for (const project of gone)
    for (const prefix of [LISTED, VANISHED, HEARD]) draft.set(prefix + project, undefined);
  return [...gone];
}

/** A forge may announce a move twice, and before the first listing only this record can reveal the repeat. */
function recordUnlistedMove(draft: PositionDraft, { project, ref, newCommit }: RefMove): 'new' | 'known' {
  const { [ref]: heard, ...others } = draft.get<Refs>(HEARD + project) ?? {};
  if (heard === newCommit) return 'known';

  const latest = [...Object.entries(others), [ref, newCommit]].slice(-MAX_HEARD);
  draft.set(HEARD + project, Object.fromEntries(latest));
  return 'new';
}

/** If several tags vanish at once and none is left, the tags still exist: the right to read them has been lost. */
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
