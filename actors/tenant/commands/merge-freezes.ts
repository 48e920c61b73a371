/** Remembers merge freezes of the whole tenant, so that they also reach pipelines that begin to merge later. */
import type { Command } from '../../../model/command.ts';
import { freezeIdOf, MAX_FREEZES, statusOf } from '../../../model/merge-freeze.ts';
import { pipelineAt } from '../../addresses.ts';
import type { TenantActor } from '../state.ts';

type FreezeCommand = Extract<Command, { type: 'freeze-merges' | 'thaw' }>;

/** Call this when the command is passed on to these pipelines. */
export function recordFreezeCommand(
  tenant: TenantActor,
  id: string,
  command: FreezeCommand,
  pipelines: readonly string[],
): void {
  const { freezes, context } = tenant;
  forgetEnded(tenant);
  if (command.type === 'thaw') return recordThaw(tenant, command.pipeline, command.freeze);

  const isTaken = statusOf(command.freeze, context.nowMs) !== undefined && freezes.size < MAX_FREEZES;
  if (isTaken && command.pipeline === undefined) freezes.set(id, { freeze: command.freeze, pipelines });
}

/** The status page thaws one pipeline at a time, so a freeze is over once the last has been thawed. */
function recordThaw({ freezes }: TenantActor, pipeline?: string, wanted?: string): void {
  for (const [id, active] of freezes.entries()) {
    if (wanted !== undefined && wanted !== freezeIdOf(id)) continue;

    const pipelines = active.pipelines.filter((name) => pipeline !== undefined && name !== pipeline);
    if (pipelines.length > 0) freezes.set(id, { ...active, pipelines });
    else freezes.delete(id);
  }
}

/** Extends the freezes to new pipelines. `before` and `now` name the merging pipelines of the old and new layout. */
export function extendFreezes(tenant: TenantActor, before: readonly string[], now: readonly string[]): void {
  const { freezes, context, name: tenantName } = tenant;
  const added = now.filter((name) => !before.includes(name));
  if (added.length === 0 && now.length === before.length) return;
  forgetEnded(tenant);

  for (const [id, { freeze, pipelines }] of freezes.entries()) {
    freezes.set(id, { freeze, pipelines: [...pipelines.filter((name) => now.includes(name)), ...added] });

    const command = { type: 'freeze-merges', freeze } as const;
    for (const name of added)
      context.send(pipelineAt(tenantName, name), { type: 'command', id, command }, id);
  }
}

function forgetEnded({ freezes, context }: TenantActor): void {
  for (const [id, { freeze }] of freezes.entries()) if (!statusOf(freeze, context.nowMs)) freezes.delete(id);
}
