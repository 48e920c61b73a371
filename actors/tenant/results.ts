/** Records the results of jobs by their inputs, to find passes that can be reused and jobs that are flaky. */
import type { Flake } from '../../model/builds/flakes.ts';
import { observe } from '../../model/facts.ts';
import type { FindPass, JobResult } from './messages.ts';
import type { JobRecord, TenantActor, TenantState } from './state.ts';

const MAX_FLAKES = 1000;
const FLAKE_KEPT_MS = 30 * 86_400_000;

const NO_FAILURES = { failures: 0, machineMs: 0 };

export function onJobResult(tenant: TenantActor, result: JobResult): void {
  const { key, hasPassed, postReview, uuid, machineMs, reusable } = result;
  const before: JobRecord = tenant.records.get(key) ?? { hasPassed: false, unproven: NO_FAILURES };

  const { unproven } = before;
  const failed = hasPassed
    ? unproven
    : { failures: unproven.failures + 1, machineMs: unproven.machineMs + machineMs, build: uuid };
  const hasEverPassed = hasPassed || before.hasPassed;
  if (hasEverPassed && failed.failures > 0) countFlake(tenant, result, failed);

  // A failure puts an earlier pass in doubt, so that pass is no longer reused.
  const pass = hasPassed &&
    reusable && { ...reusable, uuid, machineMs, postReview, atMs: tenant.context.nowMs };
  tenant.records.set(key, {
    hasPassed: hasEverPassed,
    unproven: hasEverPassed ? NO_FAILURES : failed,
    ...(pass && { pass }),
  });
}

/** A post-review pipeline reuses no result from a pipeline that runs unreviewed code. */
export function findPass({ records, context }: TenantActor, question: FindPass): void {
  const { asker, ticket, key, postReview, maxAgeMs } = question;
  const { pass } = records.get(key) ?? {};
  const isReusable = pass && (pass.postReview || !postReview) && context.nowMs - pass.atMs <= maxAgeMs;
  context.send(asker, { type: 'pass-found', ticket, ...(isReusable && { pass }) });
}

function countFlake(tenant: TenantActor, { job, project }: JobResult, failed: JobRecord['unproven']): void {
  const { flakes, context } = tenant;
  const key = JSON.stringify([job, project]);
  const known = flakes.get(key);
  const { failures, machineMs } = known && isRecent(known, context.nowMs) ? known : NO_FAILURES;

  flakes.set(key, {
    job,
    project,
    build: failed.build,
    lastAtMs: context.nowMs,
    failures: failures + failed.failures,
    machineMs: machineMs + failed.machineMs,
  });
  observe(context, { type: 'flake-found', job, failures: failed.failures, machineMs: failed.machineMs });

  const [oldest] =
    flakes.size > MAX_FLAKES ? flakes.entries().sort(([, a], [, b]) => a.lastAtMs - b.lastAtMs) : [];
  if (oldest) flakes.delete(oldest[0]);
}

export function rankFlakes({ flakes }: TenantState, nowMs: number): Flake[] {
  return flakes
    .values()
    .filter((flake) => isRecent(flake, nowMs))
    .sort((a, b) => b.machineMs - a.machineMs || b.failures - a.failures);
}

function isRecent({ lastAtMs }: Flake, nowMs: number): boolean {
  return nowMs - lastAtMs < FLAKE_KEPT_MS;
}
