import { CommitRange } from '../../../git/commit-range.ts';
import { ancestorsSince } from '../../../git/history.ts';
import { BRANCHES } from '../../../git/refs/refs.ts';
import type { Ownership } from '../position/ownership-records.ts';
import type { Examination } from './examination.ts';
import type { CommitDetails } from './notices.ts';
import { changesBelow, decideOwnership, type OpenPatchset } from './ownership.ts';

/** This many of the nearest ancestors are listed even if they are not changes, since they may yet be proposed. */
const NEAREST_ANCESTORS = 25;

type Proposed = Omit<OpenPatchset, 'added'>;

export interface Description extends CommitDetails {
  readonly ownership: Ownership;
}

/** Reads the details for the notices of an open change. It throws unless all of them can be read. */
export async function describeOpen(examination: Examination, proposed: Proposed): Promise<Description> {
  const { repository, draft } = examination;
  const commit = await repository.commit(proposed.commit);
  const tip = repository.ref(BRANCHES + proposed.branch);
  if (tip === undefined) throw new Error(`The branch ${proposed.branch} went while it was being read.`);

  const added = await CommitRange.read(repository, tip, commit.id);
  const patchset = { ...proposed, added };
  const recorded = patchset.number === undefined ? undefined : draft.owned.of(patchset.number);
  const ownership =
    recorded?.commit === commit.id ? recorded : await decideOwnership(examination, patchset, recorded);

  const nearest = await ancestorsSince(repository, tip, commit.id, NEAREST_ANCESTORS);
  const below = changesBelow(examination, patchset, ownership);
  const aboveOthers = added.above(below);

  return {
    commit,
    ownership,
    ancestors: [...new Set([...nearest, ...below])],
    builtOn: ownership.builtOn,
    earlierTips: ownership.earlierTips.filter((id) => aboveOthers.has(id)),
  };
}

/** By the time that a change is found closed, its commit may be gone. */
export async function describeClosed({ repository }: Examination, commit: string): Promise<CommitDetails> {
  return { commit: (await repository.peel(commit)) === commit ? await repository.commit(commit) : undefined };
}
