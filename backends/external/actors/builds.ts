/** Tells each build how its statuses stand, and when they have decided it. */
import { branchKey } from '../../../model/change.ts';
import { invariant } from '../../../model/faults/invariant.ts';
import type { CiVerdict, ExternalNews } from '../messages.ts';
import type { Registry, Run, RunningBuild } from './state.ts';
import { evidenceFor, progressOf, verdictOf, type Evidence } from './statuses.ts';
import { deadlineOf } from './watches.ts';
import { describeSilence, describeTimeout } from './wording.ts';

/** Ends the build if its statuses or its timeout have decided it. Returns true if it did. */
export function endIfDecided(registry: Registry, run: Run, build: RunningBuild): boolean {
  const evidence = evidenceOf(registry, run, build);
  const verdict = verdictOf(evidence) ?? timeOut(registry, run, build, evidence);
  if (!verdict) return false;

  end(registry, build, { type: 'ci-ended', progress: progressOf(evidence), verdict });
  return true;
}

/** Only a reading that began after the deadline times a job out, so a forge that is down costs no change its place. */
function timeOut(
  { runs }: Registry,
  run: Run,
  build: RunningBuild,
  evidence: Evidence,
): CiVerdict | undefined {
  if (evidence.readAtMs < deadlineOf(build)) return undefined;

  runs.set(run.id, { ...run, isAbandoned: true });
  return { result: 'TIMED_OUT', detail: describeTimeout(evidence) };
}

export function refuse(
  registry: Registry,
  build: Pick<RunningBuild, 'build' | 'event'>,
  detail: string,
): void {
  end(registry, build, { type: 'ci-ended', verdict: { result: 'ERROR', detail } });
}

function end(
  { running, context }: Registry,
  { build, event }: Pick<RunningBuild, 'build' | 'event'>,
  news: ExternalNews,
): void {
  running.delete(build);
  context.send<ExternalNews>(build, news, event);
}

/** Starts the build's attempt, or tells it what has changed. */
export function showProgress(registry: Registry, run: Run, build: RunningBuild): void {
  const { running, settings, context } = registry;
  const { nowMs } = context;
  const evidence = evidenceOf(registry, run, build);
  const progress = progressOf(evidence);

  const told = JSON.stringify(progress);
  const fresh = { startedAtMs: nowMs, changedAtMs: nowMs, told, isWarned: false };
  const before = build.attempt;
  const attempt = before?.told === told ? before : { ...fresh, startedAtMs: before?.startedAtMs ?? nowMs };

  const silentMs = evidence.readAtMs - attempt.changedAtMs;
  const warns = !attempt.isWarned && silentMs >= settings.warnAfterMs && seemsIdle(evidence);
  if (attempt === before && !warns) return;

  running.set(build.build, { ...build, attempt: { ...attempt, isWarned: warns } });
  const silence = warns ? describeSilence(evidence, silentMs) : undefined;
  context.send<ExternalNews>(build.build, { type: 'ci-running', progress, silence }, build.event);
}

/** A CI may post a status only when its job starts. So once it has posted some, it is idle only if none is pending. */
function seemsIdle({ named, others }: Evidence): boolean {
  const posted = named.flatMap(({ status }) => status ?? []);
  if (posted.length === 0) return true;

  const counting = others.filter(({ flaw }) => flaw !== 'old').map(({ status }) => status);
  return [...posted, ...counting].every(({ state }) => state !== 'pending');
}

function evidenceOf({ watches, branches }: Registry, run: Run, build: RunningBuild): Evidence {
  const watch = watches.get(build.watch);
  invariant(watch?.reading, 'A build is judged only once its commit has been read.');

  const { connection, project } = watch;
  const name = run.push?.branch;
  const isPushed = name !== undefined && branches.has(branchKey({ connection, project, branch: name }));
  return evidenceFor(build, { ...watch, reading: watch.reading }, isPushed ? name : undefined);
}
