/** The branches and tags that a project has when it is first seen are its baseline. They emit no events. */
import { setImmediate as nextTurn } from 'node:timers/promises';

import { BRANCHES, TAGS } from '../../../git/refs/refs.ts';
import type { Examination } from './examination.ts';
import { foundNotice } from './notices.ts';

const REFS_BETWEEN_PAUSES = 200;

/** Records the baseline if it is missing. Returns true once the project's refs can be compared with the position. */
export async function ensureBaseline(examination: Examination): Promise<boolean> {
  const { connection, project, repository, draft } = examination;
  const stage = draft.stageOf(project);
  if (stage === 'followed') return true;

  const [branch] = repository.eachRef(BRANCHES);
  if (!branch) return false;

  if (stage === undefined && (await isBrandNew(examination))) {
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

/** True if the repository has none of the objects that the position knows, so it must be a different repository. */
export async function isReplaced({ project, repository, draft }: Examination): Promise<boolean> {
  const known = draft.storedRefsOf(project);
  for (const id of known) if (await repository.object(id)) return false;
  return known.length > 0;
}

/** True if the project got its very first commit while Sluice was watching. Such a project needs no baseline. */
async function isBrandNew({ repository, draft, hasJustStarted }: Examination): Promise<boolean> {
  if (!draft.primed || hasJustStarted) return false;

  const [tag] = repository.eachRef(TAGS);
  const [first, second] = repository.eachRef(BRANCHES);
  return !tag && !second && first !== undefined && (await repository.commit(first[1])).parents.length === 0;
}

/** Returns false if the draft filled up before all the refs were recorded. */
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
