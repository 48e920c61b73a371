/** Reads the statuses of a commit: when a webhook tells of one, and at intervals, since webhooks can be lost. */
import { connectionAt, sourceQueue } from '../../../actors/addresses.ts';
import type { StatusesPosted } from '../../../actors/build/messages.ts';
import type { CiState } from '../../../model/builds/external.ts';
import { projectKey, type ProjectId } from '../../../model/change.ts';
import type { StatusesRead } from '../../../model/work/ci.ts';
import type { RunPlan, TestedCommit } from '../messages.ts';
import type { Registry, Run, RunningBuild, Watch } from './state.ts';
import { baselineOf } from './statuses.ts';

/** A job with no `timeout` must still give up its slot and its branch in the end. */
const DEFAULT_TIMEOUT_MS = 6 * 3_600_000;

/** Without webhooks, the pause between readings is this share of the time that the CI has taken so far. */
const PAUSE_SHARE = 0.1;
const MIN_PAUSE_MS = 1000;

/** Returns the id of the new watch. */
export function openWatch(registry: Registry, run: string, plan: RunPlan, tested: TestedCommit): string {
  const { watches, connections, context } = registry;
  const { connection, project, commit, mayBeTag } = tested;
  const [id, trusted] = [context.newId(), trustedStatesOf(registry, plan, tested)];
  watches.set(id, { id, run, connection, project, commit, mayBeTag, trusted, sinceMs: context.nowMs });

  if (!connections.has(connection)) context.send(connectionAt(connection), { type: 'tell-of-statuses' });
  connections.set(connection, true);
  return id;
}

/**
 * A status that is already there answers a first try, as far as it can vouch for this test. It cannot if the commit is
 * or was tested beside other projects, since a status does not say what those were. And a commit that has failed on a
 * test branch comes again only because someone wants another try.
 */
function trustedStatesOf({ pushedCommits }: Registry, plan: RunPlan, tested: TestedCommit): CiState[] {
  if (plan.isRetry) return [];
  if (!plan.push) return ['pending', 'success', 'failure', 'cancelled', 'skipped'];

  const before = pushedCommits.get(commitKey(tested, tested.commit));
  if (plan.push.projects.length > 1 || before === 'together') return [];
  return before ? ['success'] : ['pending', 'success', 'failure'];
}

/** If the branch has got a new commit in place of the one that was read, the statuses will come for that. */
export function followBranch(
  { watches, context }: Registry,
  run: Run,
  project: ProjectId,
  commit: string,
): void {
  for (const watch of run.watches.flatMap((id) => watches.get(id) ?? [])) {
    if (projectKey(watch) !== projectKey(project) || watch.commit === commit) continue;

    const reading = { atMs: context.nowMs, statuses: [], baseline: [] };
    watches.set(watch.id, { ...watch, commit, reading, isHeard: false });
  }
}

export function commitKey(project: ProjectId, commit: string): string {
  return `${projectKey(project)} ${commit}`;
}

export function closeWatch({ watches, context }: Registry, id: string): void {
  watches.delete(id);
  context.cancelTimer(id);
}

/** A watch has one reading under way at most. If that began before this turn, another follows it. */
export function readNow({ watches, runs, context }: Registry, id: string, isPosted = false): void {
  const watch = watches.get(id);
  if (!watch) return;

  const { connection, project, commit, mayBeTag, asking } = watch;
  if (asking) {
    if (isPosted || asking.atMs !== context.nowMs)
      watches.set(id, { ...watch, asking: { ...asking, isOutdated: true } });
    return;
  }

  context.cancelTimer(id);
  watches.set(id, { ...watch, asking: { atMs: context.nowMs } });
  const request = {
    type: 'read-statuses',
    watch: id,
    project: { connection, project },
    commit,
    mayBeTag,
  } as const;
  context.request(sourceQueue(connection), request, runs.get(watch.run)?.event);
}

export function onStatusesPosted(registry: Registry, { connection, commits }: StatusesPosted): void {
  const { watches, running } = registry;

  for (const id of new Set(running.values().map(({ watch }) => watch))) {
    const watch = watches.get(id);
    if (watch?.connection !== connection || !commits.includes(watch.commit)) continue;

    watches.set(id, { ...watch, isHeard: true });
    readNow(registry, id, true);
  }
}

/** Returns the id of the watch's run, unless that has been closed. */
export function onStatusesRead(
  registry: Registry,
  { watch: id, commit, statuses }: StatusesRead,
): string | undefined {
  const watch = registry.watches.get(id);
  if (!watch?.asking) return undefined;

  const { asking, mayBeTag, ...rest } = watch;
  const isOfOtherCommit = commit !== watch.commit && !mayBeTag;
  const baseline = watch.reading?.baseline ?? baselineOf(statuses, watch.trusted);
  const reading = { atMs: asking.atMs, statuses, baseline };
  registry.watches.set(id, isOfOtherCommit ? rest : { ...rest, commit, reading });

  if (asking.isOutdated || isOfOtherCommit) readNow(registry, id);
  return watch.run;
}

/** Sets the timer for the next reading, for as long as one of these builds waits for the commit. */
export function scheduleReading(registry: Registry, id: string, builds: readonly RunningBuild[]): void {
  const { watches, context } = registry;
  const watch = watches.get(id);
  const own = builds.filter((build) => build.watch === id);
  if (!watch?.reading || watch.asking || own.length === 0) return context.cancelTimer(id);

  const dueAtMs = Math.min(watch.reading.atMs + pauseOf(registry, watch), ...own.map(deadlineOf));
  context.setTimer(id, Math.max(0, dueAtMs - context.nowMs), { type: 'read-due', watch: id });
}

function pauseOf({ settings, context }: Registry, { isHeard, sinceMs }: Watch): number {
  const { pollIntervalMs } = settings;
  if (isHeard) return pollIntervalMs;
  return Math.min(
    pollIntervalMs,
    Math.max(MIN_PAUSE_MS, Math.round(PAUSE_SHARE * (context.nowMs - sinceMs))),
  );
}

export function deadlineOf({ attempt, job }: RunningBuild): number {
  return attempt ? attempt.startedAtMs + (job.timeoutMs ?? DEFAULT_TIMEOUT_MS) : Infinity;
}
