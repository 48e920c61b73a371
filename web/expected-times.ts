/** Estimates how long jobs take. A status never waits for the database: a missing estimate comes with a later one. */
import { LRUCache } from 'lru-cache';

import type { HistoryReader } from '../model/builds/history.ts';
import { projectOf } from '../model/speculation.ts';
import type { ItemStatus, TenantStatus } from '../model/status.ts';

const SAMPLES = 10;
const MAX_JOBS = 20_000;
const KNOWN_FOR_MS = 120_000;
const UNKNOWN_FOR_MS = 5000;

type Key = [tenant: string, project: string, job: string];

/** Makes a function that adds the expected time to each unfinished job of a status. */
export function timeEstimator(history: HistoryReader): (status: TenantStatus) => TenantStatus {
  const times = new LRUCache<string, { ms?: number; untilMs: number }>({ max: MAX_JOBS });
  const pending = new Set<string>();

  function estimate(names: Key): number | undefined {
    const key = JSON.stringify(names);
    const known = times.get(key);
    if (known && known.untilMs > performance.now()) return known.ms;

    const isIdle = pending.size === 0;
    if (pending.size < MAX_JOBS) pending.add(key);
    if (isIdle) void lookUpPending();
    return known?.ms;
  }

  /** Looks up the pending jobs one at a time. A set's iterator also visits keys that are added during the loop. */
  async function lookUpPending(): Promise<void> {
    for (const key of pending) {
      const ms = await medianTime(history, JSON.parse(key) as Key).catch(() => times.get(key)?.ms);
      const keptForMs = ms === undefined ? UNKNOWN_FOR_MS : KNOWN_FOR_MS;
      times.set(key, { ms, untilMs: performance.now() + keptForMs });
      pending.delete(key);
    }
  }

  return (status) => {
    const withTimes = (item: ItemStatus): ItemStatus => {
      const { project } = projectOf(item.subject);
      const jobs = item.jobs.map((job) =>
        job.state === 'done' ? job : { ...job, expectedMs: estimate([status.name, project, job.name]) },
      );
      return { ...item, jobs };
    };

    const pipelines = status.pipelines.map((pipeline) => ({
      ...pipeline,
      queues: pipeline.queues.map((queue) => ({ ...queue, items: queue.items.map(withTimes) })),
    }));
    return { ...status, pipelines };
  };
}

/** Gives the median time of the job's latest successes in the project or, if it has none there, in any project. */
async function medianTime(history: HistoryReader, [tenant, project, job]: Key): Promise<number | undefined> {
  const filter = { tenant, job: [job], result: ['SUCCESS'], limit: SAMPLES };
  const own = await history.builds({ ...filter, project: [project] });
  const builds = own.length > 0 ? own : await history.builds(filter);

  const times = builds.map(({ startedAtMs = 0, endedAtMs = startedAtMs }) =>
    Math.max(0, endedAtMs - startedAtMs),
  );
  return times.sort((a, b) => a - b)[Math.floor(times.length / 2)];
}
