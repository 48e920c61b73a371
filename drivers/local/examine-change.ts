import { BRANCHES } from '../../git/refs.ts';
import { findCommit, type Examination } from './examination.ts';
import { examineLandings } from './examine-landings.ts';
import { changeNotice, type ChangeEventType } from './notices.ts';
import type { OpenChange } from './position.ts';
import { APPROVED, landingRef, PROPOSED, RECHECKS, splitPath } from './refs.ts';

type Proposal = Pick<OpenChange, 'branch' | 'commit' | 'approved'>;

/** Emits what happened to the change under a `refs/for` ref. */
export async function examineChange(examination: Examination, ref: string): Promise<void> {
  const { project, repository, draft } = examination;
  const at = { project, ref };
  const known = draft.change(at);
  const proposal = await readProposal(examination, ref, known);

  // A landing makes its marker before it deletes the change's refs. The marker is read after them, so if
  // they were found missing because of a landing, it is seen.
  if (known && repository?.ref(landingRef(known.number)) !== undefined) return examineLandings(examination);

  const continued = known?.branch === proposal?.branch ? known : undefined;
  if (known && !continued) {
    await emit(examination, ref, known, ['change-abandoned']);
    draft.closeChange(at, known);
  }
  if (!proposal) return;

  if (continued?.commit !== proposal.commit) {
    const number = continued?.number ?? draft.takeNumber();
    const change = { ...proposal, number, patchset: (continued?.patchset ?? 0) + 1 };
    await emit(examination, ref, change, announcing(change));
    draft.setChange(at, change);
  } else if (continued.approved !== proposal.approved) {
    const change = { ...continued, ...proposal };
    await emit(examination, ref, change, [change.approved ? 'change-approved' : 'change-unapproved']);
    draft.setChange(at, change);
  }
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
  if (change?.commit !== id)
    complain(`${ref} in ${project} is ignored: no open change has that name and commit.`);
  else if (before?.commit === id) await emit(examination, proposed, change, announcing(change));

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
  const approved = repository.ref(APPROVED + path) === commit;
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

async function emit(
  examination: Examination,
  ref: string,
  change: OpenChange,
  types: readonly ChangeEventType[],
): Promise<void> {
  const { connection, project, draft } = examination;
  const details = await findCommit(examination, change.commit);
  for (const type of types) draft.emit(changeNotice(type, { connection, project, ref }, change, details));
}
