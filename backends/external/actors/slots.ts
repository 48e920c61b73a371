/** Bounds how many external jobs run at once. */
import { PRECEDENCE_ORDER } from '../../../model/pipeline.ts';
import type { ExternalNews, Join, RegistryMessage } from '../messages.ts';
import { admit } from './runs.ts';
import type { Registry, WaitingBuild } from './state.ts';

export function enqueue({ waiting, nextTicket }: Registry, join: Join): void {
  waiting.set(join.build, { ...join, ticket: nextTicket() });
}

/**
 * Jobs that push a branch and jobs that only read each have `max_builds` slots. Otherwise unreviewed changes whose CI
 * never starts could fill the slots, and stop the gate.
 */
export function grantSlots(registry: Registry, cause: RegistryMessage): void {
  const { waiting, running, settings, context } = registry;
  if (waiting.size === 0) return;

  for (const pushes of [true, false]) {
    const room = settings.maxBuilds - running.values().filter((build) => build.pushes === pushes).length;
    if (room <= 0) continue;

    const next = waiting.values().filter(({ run }) => (run.push !== undefined) === pushes);
    for (const build of next.sort(inServingOrder).slice(0, room)) {
      waiting.delete(build.build);
      admit(registry, build);
    }
  }

  const waitingFor = `a slot for external jobs, of which the site has ${settings.maxBuilds}`;
  const untold = cause.type === 'configure' ? waiting.values() : cause.type === 'join' ? [cause] : [];
  for (const { build, event } of untold)
    if (waiting.has(build)) context.send<ExternalNews>(build, { type: 'ci-queued', waitingFor }, event);
}

function inServingOrder(a: WaitingBuild, b: WaitingBuild): number {
  return PRECEDENCE_ORDER[a.precedence] - PRECEDENCE_ORDER[b.precedence] || a.ticket - b.ticket;
}
