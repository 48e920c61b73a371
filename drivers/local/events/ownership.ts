/**
 * A patchset owns the commits that, when it is proposed, are not in its branch and belong to no open change below it.
 * That is decided once, since later nothing in the repository says whose a commit was.
 */
import type { CommitRange } from '../../../git/commit-range.ts';
import { BRANCHES } from '../../../git/refs/refs.ts';
import type { StoredChange } from '../position/format.ts';
import type { Ownership } from '../position/ownership-records.ts';
import type { Examination } from './examination.ts';

/** At most this many commits of a change's patchsets are remembered as its own, the newest first. */
const MAX_REMEMBERED_COMMITS = 500;
const MAX_EARLIER_TIPS = 25;

export interface OpenPatchset extends Pick<StoredChange, 'branch' | 'commit'> {
  readonly ref: string;
  /** The number is absent for a new change, which gets one only after its commit has been read. */
  readonly number?: number;
  /** The commits that the patchset has and its branch lacks. */
  readonly added: CommitRange;
}

/** `before` is what the change's last patchset owned. */
export async function decideOwnership(
  examination: Examination,
  patchset: OpenPatchset,
  before?: Ownership,
): Promise<Ownership> {
  const { commit, added } = patchset;
  const own = added.size > 1 ? added.above(await limitsOf(examination, patchset)) : added;

  const commits = own.ids.reverse().slice(0, MAX_REMEMBERED_COMMITS);
  const earlier = before ? [...before.commits, ...before.outdated] : [];
  const earlierTips = before ? [before.commit, ...before.earlierTips] : [];

  return {
    commit,
    builtOn: own.size > 0 ? own.boundary() : (await examination.repository.commit(commit)).parents,
    commits,
    outdated: earlier.filter((id) => !own.has(id)).slice(0, MAX_REMEMBERED_COMMITS - commits.length),
    earlierTips: earlierTips.filter((id) => id !== commit && own.has(id)).slice(0, MAX_EARLIER_TIPS),
  };
}

/** Returns the commits of the open changes that a patchset is built on, however far below it they lie. */
export function changesBelow(
  { project, draft }: Examination,
  patchset: OpenPatchset,
  { builtOn }: Ownership,
): string[] {
  return patchset.added.ids.flatMap((id) => {
    if (id === patchset.commit) return [];

    const isUnder = ({ number, commit }: StoredChange): boolean =>
      commit === id || (builtOn.includes(id) && (draft.owned.of(number)?.commits.includes(id) ?? false));
    return othersAmong(draft.owned.ownersOf(project, id), patchset)
      .filter(isUnder)
      .map(({ commit }) => commit);
  });
}

async function limitsOf(examination: Examination, patchset: OpenPatchset): Promise<string[]> {
  // A commit that is pushed again finds its old approval, which must cover no more than it did.
  const approval = examination.draft.owned.approval({ project: examination.project, ref: patchset.ref });
  const approved = approval?.commit === patchset.commit ? approval.builtOn : [];

  const ofOthers = commitsOfOthers(examination, patchset);
  return [...approved, ...ofOthers, ...(await justDropped(examination, patchset))];
}

function commitsOfOthers(examination: Examination, patchset: OpenPatchset): string[] {
  const { project, draft } = examination;
  // A change that has closed since the last poll may still have been open at the time of this push.
  const ownersOf = (id: string) => [
    ...draft.owned.ownersOf(project, id),
    ...draft.owned.storedOwnersOf(project, id),
  ];

  const proposed = examination.pendingProposals(patchset.branch);
  // A change that owns this very commit lies on top of the patchset, not under it.
  const onTop = new Set(ownersOf(patchset.commit).map(({ number }) => number));

  return patchset.added.ids.filter((id) => {
    if (id === patchset.commit) return false;

    const owners = ownersOf(id);
    const others = othersAmong(owners, patchset);
    if (proposed.has(id) || others.some(({ commit }) => commit === id)) return true;

    const wasOwn = owners.some(({ number }) => number === patchset.number);
    return !wasOwn && others.some(({ number }) => !onTop.has(number));
  });
}

function othersAmong(changes: readonly StoredChange[], { number, branch }: OpenPatchset): StoredChange[] {
  return changes.filter((other) => other.number !== number && other.branch === branch);
}

/** Returns commits that the branch lost by a force push since the last poll. The patchset may predate that push. */
async function justDropped(
  { project, repository, draft }: Examination,
  { branch, commit }: OpenPatchset,
): Promise<readonly string[]> {
  const ref = BRANCHES + branch;
  const before = draft.storedRef({ project, ref });
  if (before === undefined || before === repository.ref(ref) || !(await repository.peel(before))) return [];

  // Proposing the very commit that was dropped is a request to bring it back.
  const shared = await repository.mergeBases(before, commit);
  return shared.includes(commit) ? [] : shared;
}
