/** The local driver's part in external jobs. With no forge to hold statuses, each commit has them in a note. */
import { z } from 'zod';

import { STATUSES } from '../../git/refs/change-refs.ts';
import { Notes, readNote } from '../../git/refs/notes.ts';
import { BRANCHES } from '../../git/refs/refs.ts';
import type { Repository } from '../../git/repository.ts';
import { asLink, type CiStatus, type PostedStatus } from '../../model/builds/external.ts';
import { messageOf, UserError } from '../../model/faults/errors.ts';
import { Unavailable } from '../../model/faults/failure.ts';
import { parseJson } from '../../model/values/json.ts';

const NOTE_VERSION = 1;

/** A commit keeps this many statuses, and then loses the oldest. */
const MAX_STATUSES = 1000;

/** A note has one line of JSON for each status, oldest first. */
const line = z.object({
  version: z.literal(NOTE_VERSION),
  id: z.int(),
  name: z.string(),
  state: z.enum(['pending', 'success', 'failure', 'cancelled', 'skipped']),
  by: z.string(),
  link: z.string().optional(),
});

const notesOf = new WeakMap<Repository, Notes>();

export async function readStatuses(repository: Repository, commit: string): Promise<CiStatus[]> {
  const note = await readNote(repository, STATUSES, commit);
  return linesIn(note, commit).map(({ version, id, link, ...rest }) => ({
    ...rest,
    id: String(id),
    link: asLink(link),
  }));
}

export async function postStatus(
  repository: Repository,
  commit: string,
  status: PostedStatus,
): Promise<void> {
  if ((await repository.peel(commit)) !== commit)
    throw new UserError(`The project has no commit ${commit}. Give the commit that the CI has built.`);

  const notes = notesOf.get(repository) ?? new Notes(repository, STATUSES);
  notesOf.set(repository, notes);

  await notes.edit(commit, (note) => {
    const earlier = linesIn(note, commit);
    const added = { version: NOTE_VERSION, id: (earlier.at(-1)?.id ?? 0) + 1, ...status };
    return Buffer.from(
      [...earlier, added]
        .slice(-MAX_STATUSES)
        .map((one) => `${JSON.stringify(one)}\n`)
        .join(''),
    );
  });
}

function linesIn(note: Buffer | undefined, commit: string): z.output<typeof line>[] {
  const lines = line.array().safeParse(note?.toString().split('\n').filter(Boolean).map(parseJson) ?? []);
  if (lines.success) return lines.data;

  throw new UserError(
    `The statuses of ${commit} cannot be read. If no later release of Sluice has written them, remove them with ` +
      `"git notes --ref ${STATUSES} remove ${commit}".`,
  );
}

export async function createBranch(repository: Repository, branch: string, commit: string): Promise<string> {
  const ref = BRANCHES + branch;

  await repository.updateRefs([{ ref, from: undefined, to: commit }]).catch((error: unknown) => {
    if (!messageOf(error).includes('exists; cannot create')) throw error;
    throw new UserError(
      `The branch ${branch} cannot be made, since a branch is named sluice. Rename that one.`,
    );
  });
  return repository.ref(ref) ?? commit;
}

export async function deleteBranches(repository: Repository, branches: readonly string[]): Promise<void> {
  const edits = branches
    .map((branch) => ({ ref: BRANCHES + branch, from: repository.ref(BRANCHES + branch), to: undefined }))
    .filter(({ from }) => from !== undefined);

  if (edits.length > 0 && !(await repository.updateRefs(edits)))
    throw new Unavailable(`A test branch in ${repository.gitDir} moved as it was being deleted.`);
}
