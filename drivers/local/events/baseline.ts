/** The branches and tags that a project has when it is first seen are old. They are recorded, and start nothing. */
import { setImmediate as nextTurn } from 'node:timers/promises';

import { BRANCHES, TAGS } from '../../../git/refs/refs.ts';
import type { Examination } from './examination.ts';
import { foundNotice } from './notices.ts';

const REFS_BETWEEN_PAUSES = 200;

/** Says whether the project's refs can now be compared with the position. */
export async function ensureStock(examination: Examination): Promise<boolean> {
  const { connection, project, repository, draft } = examination;
  const stage = draft.stageOf(project);
  if (stage === 'followed') return true;

  const [branch] = repository.eachRef(BRANCHES);
  if (!branch) return false;

  if (stage === undefined && (await isNewborn(examination))) {
    draft.setStage(project, 'followed');
    return true;
  }

  draft.setStage(project, 'stocking');
  if (!(await recordRefs(examination))) {
    examination.postpone();
    return false;
  }

  examination.confirm();
  draft.setStage(project, 'followed');
  // At the very first start the tenants read every project anyway.
  if (draft.primed) draft.emit(foundNotice(connection, project));
  return true;
}

/** Whether nothing that the position knows of the project is in this repository, which must then be another. */
export async function isReplaced({ project, repository, draft }: Examination): Promise<boolean> {
  const known = draft.storedRefsOf(project);
  for (const id of known) if (await repository.object(id)) return false;
  return known.length > 0;
}

/** A project that gets its very first commit while Sluice watches has no past. */
async function isNewborn({ repository, draft, hasJustStarted }: Examination): Promise<boolean> {
  if (!draft.primed || hasJustStarted) return false;

  const [tag] = repository.eachRef(TAGS);
  const [first, second] = repository.eachRef(BRANCHES);
  return !tag && !second && first !== undefined && (await repository.commit(first[1])).parents.length === 0;
}

/** Says whether they all fitted into the draft. */
async function recordRefs({ project, repository, draft }: Examination): Promise<boolean> {
  let count = 0;

  for (const folder of [BRANCHES, TAGS]) {
    for (const [ref, id] of repository.eachRef(folder)) {
      if (draft.full) return false;

      draft.setRef({ project, ref }, id);
      if (++count % REFS_BETWEEN_PAUSES === 0) await nextTurn();
    }
  }
  return true;
}
