import { BRANCHES } from '../../../git/refs/refs.ts';
import { isTestRef } from '../../../model/builds/test-branch.ts';
import { ensureBaseline, isReplaced } from './baseline.ts';
import { peelRef, type Examination } from './examination.ts';
import { examineLandings, isLandingAt } from './examine-landings.ts';
import { refNotice } from './notices.ts';

/** Emits what happened to a branch or a tag. */
export async function examineRef(examination: Examination, ref: string): Promise<void> {
  const { connection, project, repository, draft, warn } = examination;
  const place = { connection, project, ref };
  const known = draft.ref(place);
  const id = repository.ref(ref);
  if (id === known) return;
  // A project's first reading may have recorded a test branch.
  if (isTestRef(ref)) return known === undefined ? undefined : draft.setRef(place, undefined);

  const newCommit = id && (await peelRef(examination, id));
  const oldCommit = known && (await repository.peel(known));

  if (id !== undefined && oldCommit === undefined && (await isReplaced(examination))) {
    draft.setStage(project, 'stocking');
    await ensureBaseline(examination);
    return;
  }

  if (ref.startsWith(BRANCHES)) {
    if (id !== undefined && isLandingAt(repository, id)) return examination.postpone();
    if (!(await examineLandings(examination))) return;
    // A landing has already emitted a move of this branch, and has marked the branch dirty again.
    if (draft.ref(place) !== known) return;
    // Which refs are changes depends on which branches exist.
    if (id === undefined || known === undefined) examination.rescan();
  }
  if (id === undefined) examination.confirm();

  if (id !== undefined && newCommit === undefined) {
    warn(`${ref} in ${project} emits no event, because it leads to no commit.`);
  } else if ((oldCommit ?? known) !== newCommit) {
    draft.emit(refNotice(place, oldCommit ?? known, newCommit));
  }
  draft.setRef(place, id);
}
