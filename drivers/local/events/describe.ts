import { CommitRange } from '../../../git/commit-range.ts';
import { ancestorsSince } from '../../../git/history.ts';
import { BRANCHES } from '../../../git/refs/refs.ts';
import type { Examination } from './examination.ts';
import type { Details } from './notices.ts';
import { changesBelow, decideOwnership, type Patchset } from './ownership.ts';
import type { Ownership } from '../position/ownership-records.ts';

/** The nearest are listed whether or not they are changes, since they may yet be proposed. */
const NEAREST_ANCESTORS = 25;

export interface Description extends Details {
  readonly ownership: Ownership;
}

/** Reads what the notices of an open change say. It throws unless all of that can be read. */
export async function describeOpen(examination: Examination, patchset: Patchset): Promise<Description> {
  const { repository, draft } = examination;
  const commit = await repository.commit(patchset.commit);
  const tip = repository.ref(BRANCHES + patchset.branch);
  if (tip === undefined) throw new Error(`The branch ${patchset.branch} went while it was being read.`);

  const added = await CommitRange.read(repository, tip, commit.id);
  const recorded = patchset.number === undefined ? undefined : draft.owned.of(patchset.number);
  const ownership =
    recorded?.commit === commit.id ? recorded : await decideOwnership(examination, patchset, added, recorded);

  const nearest = await ancestorsSince(repository, tip, commit.id, NEAREST_ANCESTORS);
  const below = changesBelow(examination, patchset, added, ownership);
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
export async function describeClosed({ repository }: Examination, commit: string): Promise<Details> {
  return { commit: (await repository.peel(commit)) === commit ? await repository.commit(commit) : undefined };
}
