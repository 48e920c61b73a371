/**
 * A push to `refs/for/main` names no change, and while that ref exists git refuses every `refs/for/main/<name>`. So the
 * push is given a name, and other refs that block names like this are removed. A report on the commit explains it.
 */
import { approvalOf, APPROVED, labelOf, PROPOSED, UNNAMED } from '../../../git/refs/change-refs.ts';
import { BRANCHES } from '../../../git/refs/refs.ts';
import { writeReport } from '../report.ts';
import type { Examination } from './examination.ts';

const NAME_DIGITS = 10;

/** Clears away a `refs/for` ref that stands where a branch's changes belong. Returns true if the ref is such a one. */
export function examineUnnamed(examination: Examination, proposed: string): boolean {
  const { repository } = examination;
  const path = proposed.slice(PROPOSED.length);
  const isBranch = repository.ref(BRANCHES + path) !== undefined;
  const [branchBelow] = isBranch ? [] : repository.eachRef(`${BRANCHES}${path}/`);
  if (!isBranch && !branchBelow) return false;

  for (const ref of [proposed, approvalOf(proposed)]) {
    const id = repository.ref(ref);
    if (id === undefined) continue;

    examination.runInBackground(ref, async () => {
      const commit = await repository.peel(id);
      if (isBranch && ref === proposed && commit === id) await giveName(examination, path, id);
      else await remove(examination, ref, id, commit);
    });
  }
  return true;
}

/** Moves a parked commit, which has been given a name, to its `refs/for` ref. */
export function examineParked(examination: Examination, parked: string): void {
  const { repository } = examination;
  const id = repository.ref(parked);
  if (id === undefined) return;

  examination.runInBackground(parked, async () => {
    const ref = PROPOSED + parked.slice(UNNAMED.length);
    await repository.updateRefs([
      { ref, from: repository.ref(ref), to: id },
      { ref: parked, from: id, to: undefined },
    ]);
  });
}

/** One transaction cannot put a folder in place of a ref, so the commit is parked in between. */
async function giveName(examination: Examination, branch: string, commit: string): Promise<void> {
  const { project, repository } = examination;
  const name = `change-${commit.slice(0, NAME_DIGITS)}`;
  const [ref, parked] = [PROPOSED + branch, `${UNNAMED}${branch}/${name}`];

  const text =
    `The push to ${ref} gave no name, so it has become the change ${labelOf(project, name)}. ` +
    `Push its next patchset to ${ref}/${name}.`;
  await explain(examination, ref, text, commit);
  await repository.updateRefs([
    { ref: parked, from: repository.ref(parked), to: commit },
    { ref, from: commit, to: undefined },
  ]);
}

async function remove(examination: Examination, ref: string, id: string, commit?: string): Promise<void> {
  const folder = ref.startsWith(APPROVED) ? APPROVED : PROPOSED;
  const text = `${ref} at ${id} was removed, because it names no change. Push to ${folder}<branch>/<name>.`;

  await explain(examination, ref, text, commit);
  await examination.repository.updateRefs([{ ref, from: id, to: undefined }]);
}

async function explain(examination: Examination, ref: string, text: string, commit?: string): Promise<void> {
  examination.warn(`${examination.project}: ${text}`);
  if (commit !== undefined) await writeReport(examination.repository, commit, text, `unnamed ${ref}`);
}
