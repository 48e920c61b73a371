/**
 * A squash or a rebase of a change that adds nothing makes no commit, and so has nowhere to record its origin.
 * A note on the change's commit then names the commit of the branch that had its work already.
 */
import { isObjectId } from '../../git/objects/object.ts';
import { EMPTY_LANDINGS } from '../../git/refs/change-refs.ts';
import { Notes, readNote } from '../../git/refs/notes.ts';
import type { Repository } from '../../git/repository.ts';
import type { Land } from '../../model/work/source.ts';

/** Records a merge that made no commit. Call this once the change has merged, and before reporting that. */
export async function recordIfEmpty(repository: Repository, { change, merge }: Land): Promise<void> {
  if (merge.commit !== merge.base || (await repository.isAncestor(change.commit, merge.base))) return;

  const line = Buffer.from(`${merge.commit} ${change.branch}\n`);
  await new Notes(repository, EMPTY_LANDINGS).edit(change.commit, (note) =>
    note.includes(line) ? undefined : Buffer.concat([note, line]),
  );
}

/** Implements `Source.landedAs` from the notes that `recordIfEmpty` wrote. */
export async function landedEmptyAt(
  repository: Repository,
  branch: string,
  commit: string,
): Promise<string | undefined> {
  const note = await readNote(repository, EMPTY_LANDINGS, commit);
  const lines = (note?.toString() ?? '').split('\n').map((line) => line.split(' '));
  return lines.findLast(([id = '', name]) => name === branch && isObjectId(id))?.[0];
}
