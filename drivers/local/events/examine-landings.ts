import { firstParentsDownTo } from '../../../git/history.ts';
import { approvalOf, LANDINGS } from '../../../git/refs/change-refs.ts';
import { BRANCHES } from '../../../git/refs/refs.ts';
import type { Repository } from '../../../git/repository.ts';
import type { StoredChange } from '../position/format.ts';
import { describeClosed } from './describe.ts';
import type { Examination } from './examination.ts';
import { changeNotice, refNotice } from './notices.ts';

/** A landing that has held its locks for this long is assumed to have been interrupted. */
const LANDING_MS = 5000;

interface Landed {
  readonly ref: string;
  readonly change: StoredChange;
  /** The commit at which the landing left the branch. */
  readonly tip: string;
  /** How many commits `tip` is ahead of the branch in the position, or zero if it is not ahead. */
  readonly distance: number;
}

/**
 * Emits `change-merged` for each landing that the position lacks. Each gets its own `ref-updated`, even if the branch
 * has moved again since, so that a post pipeline sees every merge. Returns false if some landings had to wait.
 */
export async function examineLandings(examination: Examination): Promise<boolean> {
  const { connection, project, draft } = examination;

  for (const { ref, change, tip, distance } of await unseenLandings(examination)) {
    if (draft.full || !hasDeletedRefs(examination, ref, change.commit)) {
      examination.postpone();
      return false;
    }

    const place = { connection, project, ref };
    const details = await describeClosed(examination, change.commit);
    draft.emit(changeNotice('change-merged', place, change, details));
    draft.closeChange(place, change);
    draft.owned.setApproval(place, undefined);

    const branch = { connection, project, ref: BRANCHES + change.branch };
    if (distance > 0 && draft.ref(branch) !== tip) {
      draft.emit(refNotice(branch, draft.ref(branch), tip));
      draft.setRef(branch, tip);
    }
    for (const touched of [ref, branch.ref, LANDINGS]) examination.touch(touched);
  }
  return true;
}

/** A landed change's refs look like a new change until they are deleted. If the landing's git died, this does it. */
function hasDeletedRefs(examination: Examination, proposed: string, commit: string): boolean {
  const { repository } = examination;
  const left = [proposed, approvalOf(proposed)].filter((ref) => repository.ref(ref) === commit);

  for (const ref of left) {
    if ((repository.lockAgeMs(ref) ?? Infinity) > LANDING_MS) examination.deleteLater(ref, commit);
  }
  return left.length === 0;
}

/** True if a landing has moved a branch to this commit, and is just about to write its marker. */
export function isLandingAt(repository: Repository, commit: string): boolean {
  const marker = repository.pendingRefTo(LANDINGS, commit);
  return marker !== undefined && (repository.lockAgeMs(marker) ?? Infinity) < LANDING_MS;
}

/** Returns the new landings in the order of their merges, and deletes the markers that the connection has stored. */
async function unseenLandings(examination: Examination): Promise<Landed[]> {
  const { project, repository, draft } = examination;
  const landings: Landed[] = [];

  for (const [marker, tip] of repository.refs(LANDINGS)) {
    const number = Number(marker.slice(LANDINGS.length));
    const ref = draft.refOfChange(number);
    const change = ref === undefined ? undefined : draft.change({ project, ref });

    if (ref !== undefined && change?.number === number) {
      const known = draft.ref({ project, ref: BRANCHES + change.branch });
      const line = known === undefined ? undefined : await firstParentsDownTo(repository, known, tip);
      landings.push({ ref, change, tip, distance: line?.length ?? 0 });
    } else if (draft.hasStoredClosing(number)) {
      examination.deleteLater(marker, tip);
    }
  }
  return landings.sort((a, b) => a.distance - b.distance || a.change.number - b.change.number);
}
