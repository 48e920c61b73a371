import type { Commit } from './objects/commit.ts';

export type ReadCommit = (id: string) => Promise<Commit>;

/** Beyond this many commits git is quicker, since it may have a commit graph. */
const MAX_WALKED_COMMITS = 30_000;

const OURS = 1;
const THEIRS = 2;
const BOTH = OURS | THEIRS;
/** This mark is for an ancestor of a common ancestor, which is of no more interest. */
const BEHIND = 4;

interface Visit {
  readonly id: string;
  readonly parents: readonly string[];
  readonly timeSeconds: number;
  marks: number;
  queued: boolean;
}

export interface Walk {
  /** Every best common ancestor. Where there are several, some may be ancestors of others. */
  readonly candidates: readonly string[];
  /** The parents of each ancestor of `ours` that was met. That includes all that `theirs` lacks. */
  readonly ourParents: ReadonlyMap<string, readonly string[]>;
}

/**
 * Walks back from two commits until only shared history is left, or gives up at the limit. Dates only order the walk: a
 * wrong clock makes it longer, and never makes it wrong.
 *
 * isomorphic-git's `findMergeBase` has no limit, reads whole packs, and does not return the walk for the cache.
 */
export async function walkToCommon(
  read: ReadCommit,
  ours: string,
  theirs: string,
): Promise<Walk | undefined> {
  const visits = new Map<string, Visit>();
  /** The queue is sorted by time, with the newest commit last. */
  const queue: Visit[] = [];

  async function mark(id: string, marks: number): Promise<void> {
    let visit = visits.get(id);
    if (!visit) {
      const { parents, timeSeconds } = await read(id);
      visits.set(id, (visit = { id, parents, timeSeconds, marks: 0, queued: false }));
    }
    if ((visit.marks & marks) === marks) return;

    visit.marks |= marks;
    if (!visit.queued) enqueue(queue, visit);
  }

  await mark(ours, OURS);
  await mark(theirs, THEIRS);

  while (queue.findLast((visit) => !(visit.marks & BEHIND))) {
    const visit = queue.pop();
    if (!visit || visits.size > MAX_WALKED_COMMITS) return undefined;

    visit.queued = false;
    const marks = visit.marks === BOTH ? BOTH | BEHIND : visit.marks;
    for (const parent of visit.parents) await mark(parent, marks);
  }

  const met = [...visits.values()];
  return {
    candidates: met.filter(({ marks }) => marks === BOTH).map(({ id }) => id),
    ourParents: new Map(met.filter(({ marks }) => marks & OURS).map(({ id, parents }) => [id, parents])),
  };
}

/** Commits of the same second leave the queue in the order in which they came. */
function enqueue(queue: Visit[], visit: Visit): void {
  let low = 0;
  let high = queue.length;

  while (low < high) {
    const middle = (low + high) >>> 1;
    if ((queue[middle]?.timeSeconds ?? 0) < visit.timeSeconds) low = middle + 1;
    else high = middle;
  }
  queue.splice(low, 0, visit);
  visit.queued = true;
}
