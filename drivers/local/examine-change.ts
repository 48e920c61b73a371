import { BRANCHES } from '../../git/refs.ts';
import { describeOpen, findCommit, type Examination } from './examination.ts';
import { examineLandings } from './examine-landings.ts';
import { changeNotice, type ChangeEventType, type Details } from './notices.ts';
import type { OpenChange } from './position.ts';
import { approvalOf, landingRef, PROPOSED, RECHECKS, splitPath } from './refs.ts';

type Proposal = Pick<OpenChange, 'branch' | 'commit' | 'approved'>;

/** Emits what happened to the change under a `refs/for` ref. */
export async function examineChange(examination: Examination, ref: string): Promise<void> {
  const { project, repository, draft } = examination;
  const at = { project, ref };
  const known = draft.change(at);
  const proposal = await readProposal(examination, ref, known);

  // A landing makes its marker before it deletes the change's refs. The marker is read after them, so if
  // they were found missing because of a landing, it is seen.
  if (known && repository?.ref(landingRef(known.number)) !== undefined) {
    await examineLandings(examination);
    return;
  }

  const continued = known?.branch === proposal?.branch ? known : undefined;
  if (known && !continued) {
    emit(examination, ref, known, { commit: await findCommit(examination, known.commit) }, [
      'change-abandoned',
    ]);
    draft.closeChange(at, known);
  }
  if (!proposal || (continued?.commit === proposal.commit && continued.approved === proposal.approved))
    return;

  // Before a number is taken, so that a commit that cannot be read leaves no trace.
  const details = await describeOpen(examination, proposal);

  if (continued?.commit === proposal.commit) {
    const change = { ...continued, ...proposal };
    emit(examination, ref, change, details, [change.approved ? 'change-approved' : 'change-unapproved']);
    draft.setChange(at, change);
  } else {
    const number = continued?.number ?? freeNumber(examination);
    const change = { ...proposal, number, patchset: (continued?.patchset ?? 0) + 1 };
    emit(examination, ref, change, details, announcing(change));
    draft.setChange(at, change);
  }
}

/** A marker that an earlier site left in the repository would make a new change of its number look merged. */
function freeNumber({ draft, repository }: Examination): number {
  let number = draft.takeNumber();
  while (repository?.ref(landingRef(number)) !== undefined) number = draft.takeNumber();
  return number;
}

/** Repeats a change's events once for each recheck ref, which goes when the connection has stored them. */
export async function examineRecheck(examination: Examination, ref: string): Promise<void> {
  const { project, repository, draft, complain } = examination;
  const at = { project, ref };
  const id = repository?.ref(ref);

  if (id === undefined) return draft.setRef(at, undefined);
  if (id === draft.ref(at)) return examination.sweep(ref, id);

  const proposed = PROPOSED + ref.slice(ref.indexOf('/', RECHECKS.length) + 1);
  const before = draft.change({ project, ref: proposed });
  await examineChange(examination, proposed);
  examination.touch(proposed);

  // A commit that is new to the position has just had its events.
  const change = draft.change({ project, ref: proposed });
  if (change?.commit !== id) {
    complain(`${ref} in ${project} is ignored: no open change has that name and commit.`);
  } else if (before?.commit === id) {
    emit(examination, proposed, change, await describeOpen(examination, change), announcing(change));
  }

  draft.setRef(at, id);
}

async function readProposal(
  examination: Examination,
  ref: string,
  known: OpenChange | undefined,
): Promise<Proposal | undefined> {
  const { project, repository, complain } = examination;
  const commit = repository?.ref(ref);
  if (!repository || commit === undefined) return undefined;

  const path = ref.slice(PROPOSED.length);
  const approved = repository.ref(approvalOf(ref)) === commit;
  const name = splitPath(path, (branch) => repository.ref(BRANCHES + branch) !== undefined);

  if (!name) {
    complain(`${ref} in ${project} is ignored: it names no branch. Push to ${PROPOSED}<branch>/<name>.`);
    return undefined;
  }
  if (commit !== known?.commit && !(await findCommit(examination, commit))) {
    complain(`${ref} in ${project} is ignored: ${commit} is not a commit. Push a commit to it.`);
    return undefined;
  }
  return { branch: name.branch, commit, approved };
}

function announcing({ approved }: OpenChange): ChangeEventType[] {
  return approved ? ['change-proposed', 'change-approved'] : ['change-proposed'];
}

function emit(
  { connection, project, draft }: Examination,
  ref: string,
  change: OpenChange,
  details: Details,
  types: readonly ChangeEventType[],
): void {
  for (const type of types) draft.emit(changeNotice(type, { connection, project, ref }, change, details));
}
