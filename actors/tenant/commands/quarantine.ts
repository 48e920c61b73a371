/** A quarantine takes away a job's vote until a date. Pipelines get the list of quarantines with their settings. */
import { MAX_QUARANTINES, type Quarantine } from '../../../model/builds/flakes.ts';
import type { Command, Receipt } from '../../../model/command.ts';
import { formatTime } from '../../../model/values/time.ts';
import type { TenantActor, TenantState } from '../state.ts';

export function quarantinesAt({ quarantines }: TenantState, nowMs: number): Quarantine[] {
  return quarantines.get().filter(({ untilMs }) => nowMs < untilMs);
}

/** Adds or removes a quarantine. If that succeeds, the caller must send the pipelines their settings again. */
export function changeQuarantines(
  tenant: TenantActor,
  command: Extract<Command, { type: 'quarantine' | 'unquarantine' }>,
): Omit<Receipt, 'command'> {
  const { nowMs } = tenant.context;
  const added = command.type === 'quarantine' ? command.quarantine : undefined;
  const { job, project } = command.type === 'quarantine' ? command.quarantine : command;
  const name = project === undefined ? job : `${job} of ${project}`;

  const refusal = (text: string) => ({ ok: false, text });
  const all = quarantinesAt(tenant, nowMs);
  const others = all.filter((other) => other.job !== job || other.project !== project);

  if (!added && others.length === all.length)
    return refusal(`${name} is not in quarantine. "sluice flaky" shows what is.`);
  if (added && added.untilMs <= nowMs)
    return refusal(`${formatTime(added.untilMs)} has passed. Give a time that is still to come.`);
  if (added && others.length >= MAX_QUARANTINES)
    return refusal(`${MAX_QUARANTINES} jobs are in quarantine, which is the most. Release one first.`);

  tenant.quarantines.set(added ? [...others, added] : others);

  const state = added
    ? `has no vote until ${formatTime(added.untilMs)}, except where another job depends on it`
    : 'votes again';
  return { ok: true, text: `In tests that start from now on, ${name} ${state}.` };
}
