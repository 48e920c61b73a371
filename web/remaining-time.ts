/** Estimates the time that jobs and items still need. An estimate is undefined if any job's usual time is unknown. */
import type { ItemStatus, JobStatus } from '../model/status.ts';

type Item = Pick<ItemStatus, 'phase' | 'jobs'>;

export function remainingOfJob(
  { state, paused, expectedMs, startedAtMs }: JobStatus,
  nowMs: number,
): number | undefined {
  if (state === 'done' || paused) return 0;
  if (expectedMs === undefined) return undefined;
  if (state !== 'running') return expectedMs;

  // Once a job is far past its usual time, history no longer predicts when it ends.
  const remainingMs = expectedMs - (nowMs - (startedAtMs ?? nowMs));
  return remainingMs < -expectedMs / 2 ? undefined : Math.max(0, remainingMs);
}

/** Follows the item's longest chain of dependent jobs. Waits for nodes and semaphores are not counted. */
export function remainingOfItem({ phase, jobs }: Item, nowMs: number): number | undefined {
  if (phase === 'waiting' || phase === 'preparing') return undefined;

  const ends = new Map<JobStatus, number>();
  const endOf = (job: JobStatus): number => {
    const known = ends.get(job);
    if (known !== undefined) return known;

    // In a cycle of changes, jobs of the same name may seem to wait for one another.
    ends.set(job, 0);
    const parents =
      job.state === 'waiting' ? jobs.filter(({ name }) => job.dependencies?.includes(name)) : [];
    const end = Math.max(0, ...parents.map(endOf)) + (remainingOfJob(job, nowMs) ?? NaN);
    ends.set(job, end);
    return end;
  };

  const longest = Math.max(0, ...jobs.map(endOf));
  return Number.isNaN(longest) ? undefined : longest;
}

/** Gives each item's time until it can leave the queue, which is never before the items ahead of it. */
export function remainingInQueue(items: readonly Item[], nowMs: number): (number | undefined)[] {
  let ahead = 0;

  return items.map((item) => {
    ahead = Number.isNaN(ahead) ? NaN : Math.max(ahead, remainingOfItem(item, nowMs) ?? NaN);
    return Number.isNaN(ahead) ? undefined : ahead;
  });
}
