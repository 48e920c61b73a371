import { firstParentsDownTo } from '../../../git/history.ts';
import { BRANCHES } from '../../../git/refs/refs.ts';
import type { Repository } from '../../../git/repository.ts';
import { describeClosed } from './describe.ts';
import type { Examination } from './examination.ts';
import { changeNotice, refNotice } from './notices.ts';
import type { OpenChange } from '../position/format.ts';
import { approvalOf, LANDINGS } from '../refs.ts';

/** A landing that has held its locks for this long was cut short. */
const LANDING_MS = 5000;

interface Landed {
  readonly ref: string;
  readonly change: OpenChange;
  /** Where the landing put the branch. */
  readonly tip: string;
  /** How many commits that is beyond the branch in the position. Zero if it is not beyond. */
  readonly distance: number;
}

/**
 * Emits `change-merged` for each landing that the position lacks. Each gets a `ref-updated` of its own, even
 * when the branch has moved again since, so that a post pipeline sees every merge. Says whether it told of them all.
 */
export async function examineLandings(examination: Examination): Promise<boolean> {
  const { connection, project, repository, draft } = examination;

  for (const { ref, change, tip, distance } of await unseenLandings(examination, repository)) {
    if (draft.full || !hasDeletedRefs(examination, repository, ref, change.commit)) {
      examination.postpone();
      return false;
    }

    const place = { connection, project, ref };
    draft.emit(
      changeNotice('change-merged', place, change, await describeClosed(examination, change.commit)),
    );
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

/** Until a landing has deleted them, they would look like a new change. If its git has died, this deletes them. */
function hasDeletedRefs(
  examination: Examination,
  repository: Repository,
  proposed: string,
  commit: string,
): boolean {
  const left = [proposed, approvalOf(proposed)].filter((ref) => repository.ref(ref) === commit);

  for (const ref of left) {
    if ((repository.lockAgeMs(ref) ?? Infinity) > LANDING_MS) examination.sweep(ref, commit);
  }
  return left.length === 0;
}

/** Whether a landing has put a branch at this commit, and is just about to leave its marker. */
export function isLandingAt(repository: Repository, commit: string): boolean {
  const marker = repository.aboutToName(LANDINGS, commit);
  return marker !== undefined && (repository.lockAgeMs(marker) ?? Infinity) < LANDING_MS;
}

/** In the order in which they landed. Those that the connection already knows of are swept away. */
async function unseenLandings(examination: Examination, repository: Repository): Promise<Landed[]> {
  const { project, draft } = examination;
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
      examination.sweep(marker, tip);
    }
  }
  return landings.sort((a, b) => a.distance - b.distance || a.change.number - b.change.number);
}
