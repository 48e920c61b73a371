/** Works out from a tenant's status what the authors of its changes should be told. */
import { changeKey, type Change } from '../../model/change.ts';
import type { Progress, Stage } from '../../model/progress.ts';
import { changesOf, projectOf } from '../../model/speculation.ts';
import type {
  FinishedItem,
  ItemStatus,
  JobStatus,
  PipelineStatus,
  TenantStatus,
} from '../../model/status.ts';
import { remainingInQueue } from '../../web/remaining-time.ts';

/** A refusal or a dequeue is news for this long. */
const NEWS_MS = 10 * 60_000;

/** A `stage` is absent for an item whose own report has told how it ended. */
interface Sighting extends Pick<Progress, 'change' | 'timeMs' | 'jobs'> {
  readonly stage?: Stage;
}

export function progressIn(
  { name: tenant, pipelines }: TenantStatus,
  connection: string,
  nowMs: number,
): Progress[] {
  return pipelines
    .filter(({ commentsOn }) => commentsOn?.includes(connection))
    .flatMap((pipeline) => {
      const origin = { tenant, pipeline: pipeline.name, statusUrl: pipeline.statusUrl };
      const all = [...pastOf(pipeline, nowMs), ...queuedIn(pipeline, nowMs)].filter(
        ({ change }) => change.connection === connection,
      );
      const latest = new Map(all.map((sighting) => [changeKey(sighting.change), sighting]));
      return [...latest.values()].flatMap(({ stage, ...rest }) =>
        stage ? { ...origin, ...rest, stage } : [],
      );
    });
}

/** Returns the recent endings and refusals, oldest first. Only a gate's refusals leave an author waiting. */
function pastOf({ recent, keptOut = [], merges }: PipelineStatus, nowMs: number): Sighting[] {
  const endings = recent.flatMap((item) => {
    const { id, result, reason, finishedAtMs: timeMs, jobs } = item;
    const stage = result === 'DEQUEUED' ? ({ kind: 'dequeued', item: id, reason } as const) : undefined;
    return changesIn(item).map((change) => ({ change, timeMs, jobs, stage }));
  });
  const refusals = keptOut
    .filter(({ change }) => merges && change.state === 'open')
    .map(({ change, atMs, reason }) => ({
      change,
      timeMs: atMs,
      jobs: [],
      stage: { kind: 'kept-out', reason } as const,
    }));

  return [...refusals.reverse(), ...endings.reverse()]
    .filter(({ timeMs }) => timeMs > nowMs - NEWS_MS)
    .sort((a, b) => a.timeMs - b.timeMs);
}

function queuedIn({ queues, manager, recent }: PipelineStatus, nowMs: number): Sighting[] {
  const usualTimes = usualTimesIn(recent);

  return queues.flatMap(({ items }) => {
    const timed = items.map((item) => ({
      ...item,
      jobs: item.jobs.map((job) => ({ ...job, expectedMs: usualTimes.get(timeKey(item, job)) })),
    }));
    const remaining = remainingInQueue(timed, nowMs);

    return items.flatMap((item, index) => {
      const { id, phase, waitingFor, jobs, isFrozen } = item;
      const place = manager === 'independent' || isFrozen ? undefined : index + 1;
      const dueAtMs = remaining[index] ? nowMs + remaining[index] : undefined;
      const stage = { kind: 'queued', item: id, phase, place, waitingFor, dueAtMs } as const;
      return changesIn(item).map((change) => ({ change, timeMs: nowMs, jobs, stage }));
    });
  });
}

/** A job's usual time is the median of its recent successes. A scheduler need not have the database of history. */
function usualTimesIn(recent: readonly FinishedItem[]): Map<string, number | undefined> {
  const samples = new Map<string, number[]>();

  for (const item of recent) {
    for (const job of item.jobs.filter(({ result }) => result === 'SUCCESS'))
      samples.set(timeKey(item, job), [...(samples.get(timeKey(item, job)) ?? []), job.durationMs ?? 0]);
  }
  return new Map(
    [...samples].map(([key, times]) => [key, times.sort((a, b) => a - b)[Math.floor(times.length / 2)]]),
  );
}

function timeKey({ subject }: Pick<ItemStatus, 'subject'>, { name }: JobStatus): string {
  return JSON.stringify([projectOf(subject).project, name]);
}

function changesIn({ subject, cycle }: Pick<ItemStatus, 'subject' | 'cycle'>): readonly Change[] {
  return cycle ?? changesOf([subject]);
}
