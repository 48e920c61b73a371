import { approvalOf, landingRef, PROPOSED, RECHECKS, splitPath } from '../../../git/refs/change-refs.ts';
import { BRANCHES } from '../../../git/refs/refs.ts';
import type { StoredChange } from '../position/format.ts';
import { describeClosed, describeOpen, type Description } from './describe.ts';
import { peelRef, type Examination } from './examination.ts';
import { examineLandings } from './examine-landings.ts';
import { examineUnnamed } from './examine-unnamed.ts';
import { changeNotice, type ChangeEventType, type CommitDetails } from './notices.ts';

type Proposal = Pick<StoredChange, 'branch' | 'commit' | 'approved'>;

/** Emits what happened to the change under a `refs/for` ref. */
export async function examineChange(examination: Examination, ref: string): Promise<void> {
  const { project, repository, draft } = examination;
  const at = { project, ref };
  const known = draft.change(at);
  const proposal = examineUnnamed(examination, ref) ? undefined : await readProposal(examination, ref, known);

  // A landing writes its marker before it deletes the change's refs. The marker is read after those refs, so
  // if a landing is why they are missing, the marker is seen.
  if (known && repository.ref(landingRef(known.number)) !== undefined) {
    await examineLandings(examination);
    return;
  }

  if (draft.owned.approval(at)?.commit !== repository.ref(approvalOf(ref)))
    draft.owned.setApproval(at, undefined);

  const continued = known?.branch === proposal?.branch ? known : undefined;
  if (known && !continued) await abandon(examination, ref, known);
  if (!proposal) return;

  const isSamePatchset = continued?.commit === proposal.commit;
  const isRecorded = isSamePatchset && draft.owned.of(continued.number)?.commit === proposal.commit;
  if (isRecorded && continued.approved === proposal.approved) return;
  if (continued?.approved && !proposal.approved) examination.confirm();

  // The commit is read before a number is taken, so that an unreadable commit leaves no trace.
  const description = await describeOpen(examination, { ...proposal, ref, number: continued?.number });

  const change = {
    ...proposal,
    number: continued?.number ?? freeNumber(examination),
    patchset: (continued?.patchset ?? 0) + (isSamePatchset ? 0 : 1),
  };
  const types = isSamePatchset ? eventsOfSamePatchset(continued, change, description) : initialEvents(change);

  emit(examination, ref, change, description, types);
  draft.setChange(at, change);
  draft.owned.set(project, change.number, description.ownership);
  if (change.approved) draft.owned.setApproval(at, description.ownership);
}

async function abandon(examination: Examination, ref: string, change: StoredChange): Promise<void> {
  const details = await describeClosed(examination, change.commit);
  examination.confirm();

  emit(examination, ref, change, details, ['change-abandoned']);
  examination.draft.closeChange({ project: examination.project, ref }, change);
}

function eventsOfSamePatchset(
  before: StoredChange,
  { approved }: StoredChange,
  { ownership, ancestors = [] }: Description,
): ChangeEventType[] {
  if (before.approved !== approved) return [approved ? 'change-approved' : 'change-unapproved'];

  // The first release did not record what a patchset owns. That matters only if it is built on another change.
  return ownership.builtOn.some((commit) => ancestors.includes(commit)) ? ['change-read'] : [];
}

/** Skips numbers whose marker an earlier site left in the repository, since the new change would look merged. */
function freeNumber({ draft, repository }: Examination): number {
  let number = draft.takeNumber();
  while (repository.ref(landingRef(number)) !== undefined) number = draft.takeNumber();
  return number;
}

/** Repeats a change's events once for each recheck ref. The ref is deleted once the connection has stored them. */
export async function examineRecheck(examination: Examination, ref: string): Promise<void> {
  const { project, repository, draft, warn } = examination;
  const at = { project, ref };
  const id = repository.ref(ref);

  if (id === undefined) return draft.setRef(at, undefined);
  if (id === draft.ref(at)) return examination.deleteLater(ref, id);

  const proposed = PROPOSED + ref.slice(ref.indexOf('/', RECHECKS.length) + 1);
  const before = draft.change({ project, ref: proposed });
  await examineChange(examination, proposed);
  examination.touch(proposed);

  // A commit that is new to the position has just had its events, so they are not repeated.
  const change = draft.change({ project, ref: proposed });
  if (change?.commit !== id) {
    warn(`${ref} in ${project} is ignored: no open change has that name and commit.`);
  } else if (before?.commit === id) {
    const description = await describeOpen(examination, { ...change, ref: proposed });
    emit(examination, proposed, change, description, initialEvents(change));
  }

  draft.setRef(at, id);
}

async function readProposal(
  examination: Examination,
  ref: string,
  known?: StoredChange,
): Promise<Proposal | undefined> {
  const { project, repository, warn } = examination;
  const commit = repository.ref(ref);
  if (commit === undefined) return undefined;

  const path = ref.slice(PROPOSED.length);
  const approved = repository.ref(approvalOf(ref)) === commit;
  const name = splitPath(path, (branch) => repository.ref(BRANCHES + branch) !== undefined);

  if (!name) {
    warn(`${ref} in ${project} is ignored: it names no branch. Push to ${PROPOSED}<branch>/<name>.`);
    return undefined;
  }
  if (commit !== known?.commit && (await peelRef(examination, commit)) !== commit) {
    warn(`${ref} in ${project} is ignored: ${commit} is not a commit. Push a commit to it.`);
    return undefined;
  }
  return { branch: name.branch, commit, approved };
}

function initialEvents({ approved }: StoredChange): ChangeEventType[] {
  return approved ? ['change-proposed', 'change-approved'] : ['change-proposed'];
}

function emit(
  { connection, project, draft }: Examination,
  ref: string,
  change: StoredChange,
  details: CommitDetails,
  types: readonly ChangeEventType[],
): void {
  for (const type of types) draft.emit(changeNotice(type, { connection, project, ref }, change, details));
}
