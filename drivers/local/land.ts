import { flushHistory, flushRef } from '../../git/durability.ts';
import { GitError } from '../../git/process/command.ts';
import { approvalOf, landingRef } from '../../git/refs/change-refs.ts';
import { BRANCHES } from '../../git/refs/refs.ts';
import type { RefEdit } from '../../git/refs/transaction.ts';
import type { Repository } from '../../git/repository.ts';
import type { Change } from '../../model/change.ts';
import type { Land, Landing } from '../../model/work/source.ts';
import type { LocalDraft } from './position/draft.ts';

/** A try is repeated only if someone else moved a ref, and the next try usually sees why. */
const MAX_TRIES = 10;

/** The answer, with the ref edits that must succeed before it is given. */
type LandingStep = Landing & { readonly edits?: readonly RefEdit[] };

type Closings = Record<'markers' | 'deletions', RefEdit[]>;

/** Moves the branch to the tested commit and closes the change, with those of its batch, in one transaction. */
export async function land(repository: Repository, request: Land, known: LocalDraft): Promise<Landing> {
  const { change, merge } = request;

  for (let tries = 0; tries < MAX_TRIES; tries++) {
    const { edits, ...landing } = await nextStep(repository, request, known);
    if (!edits) return landing;

    await flushHistory(repository, merge.base, lastCommitOf(request));
    if (!(await repository.updateRefs(edits))) continue;

    await flushRef(repository, BRANCHES + change.branch);
    return landing;
  }
  throw new GitError(`The refs of ${change.label} changed ${MAX_TRIES} times while it was being merged.`);
}

async function nextStep(repository: Repository, request: Land, known: LocalDraft): Promise<LandingStep> {
  const { change, merge } = request;
  const branchRef = BRANCHES + change.branch;
  const approvalRef = approvalOf(change.ref);

  // The refs are read in reverse of the order in which a landing writes them, so one under way is never misread.
  const approval = repository.ref(approvalRef);
  const proposal = repository.ref(change.ref);
  const marker = repository.ref(landingRef(change.number));
  const tip = repository.ref(branchRef);

  const holder = known.change(change)?.number;
  const isOpen = proposal === change.commit && (holder === undefined || holder <= change.number);
  const merged: Landing = { outcome: 'merged', commit: marker ?? merge.commit };
  const closing = [
    { ref: landingRef(change.number), from: marker, to: marker ?? merge.commit },
    ...deletionsOf(change, approval),
  ];

  if (marker !== undefined) {
    const edits = leftovers(repository, change, [change.ref, approvalRef]);
    return edits.length > 0 ? { ...merged, edits } : merged;
  }
  if (tip === undefined) {
    const reason = `The branch ${change.branch} no longer exists.`;
    return request.onlyLook ? { outcome: 'base-moved' } : { outcome: 'refused', reason };
  }

  // `git gc --prune=now` removes speculative commits. Testing the change again makes them anew.
  const pruned = !(await repository.object(merge.commit));
  // When a change adds nothing to its branch, finding the tested commit there proves nothing by itself.
  const mayHaveLanded =
    merge.commit === merge.base ? !isOpen && holder !== change.number : tip !== merge.base;

  if (mayHaveLanded && !pruned && (await repository.isAncestor(merge.commit, tip))) {
    return isOpen ? { ...merged, edits: closing } : merged;
  }
  if (request.onlyLook) return { outcome: 'base-moved' };
  if (!isOpen) return { outcome: 'outdated' };
  if (isWithdrawn(change, approval)) return { outcome: 'refused', reason: 'Its approval was withdrawn.' };
  if (tip !== merge.base || pruned) return { outcome: 'base-moved' };

  const others = await closingsOfBatch(repository, request);
  if (!others) return { outcome: 'base-moved' };

  const move = { ref: branchRef, from: merge.base, to: lastCommitOf(request) };
  return { ...merged, edits: [move, ...others.markers, ...closing, ...others.deletions] };
}

function isWithdrawn({ facts, commit }: Change, approval: string | undefined): boolean {
  return facts.approved === true && approval !== commit;
}

function deletionsOf({ ref, commit }: Change, approval: string | undefined): RefEdit[] {
  return [
    { ref, from: commit, to: undefined },
    { ref: approvalOf(ref), from: approval, to: undefined },
  ];
}

function lastCommitOf({ merge, batch }: Land): string {
  return (batch?.at(-1)?.merge ?? merge).commit;
}

/** Returns the edits that close the batch's other changes, or undefined if one of them is no longer as tested. */
async function closingsOfBatch(repository: Repository, { batch = [] }: Land): Promise<Closings | undefined> {
  const [markers, deletions]: [RefEdit[], RefEdit[]] = [[], []];

  for (const { change, merge } of batch) {
    const approval = repository.ref(approvalOf(change.ref));
    if (repository.ref(change.ref) !== change.commit || isWithdrawn(change, approval)) return undefined;
    if (!(await repository.object(merge.commit))) return undefined;

    markers.push({ ref: landingRef(change.number), from: undefined, to: merge.commit });
    deletions.push(...deletionsOf(change, approval));
  }
  return { markers, deletions };
}

/** A git that was killed after writing the marker left its locks, and perhaps the change's refs. This clears them. */
function leftovers(repository: Repository, { commit }: Change, refs: readonly string[]): RefEdit[] {
  return refs
    .filter((ref) => repository.lockAgeMs(ref) !== undefined)
    .map((ref) => {
      const from = repository.ref(ref);
      return { ref, from, to: from === commit ? undefined : from };
    });
}
