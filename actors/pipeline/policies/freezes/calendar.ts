/** Keeps track of which merge freezes are on. They come from the pipeline's configuration, and from operators. */
import {
  describeFreeze,
  freezeIdOf,
  MAX_FREEZES,
  statusOf,
  type MergeFreeze,
} from '../../../../model/merge-freeze.ts';
import { accept, refuse } from '../../reporting/receipts.ts';
import type { Pipeline } from '../../strategy.ts';
import { reviewParking } from './parking.ts';
import type { FreezeTables } from './tables.ts';

/** The timer for the next review is never set for longer than this. */
const MAX_SLEEP_MS = 86_400_000;

export function reviewFreezes(pipeline: Pipeline, tables: FreezeTables): void {
  const { context, spec } = pipeline;
  const { orderedFreezes, calendar } = tables;
  const freezes = (spec.freezes ?? []).flatMap((freeze) => statusOf(freeze, context.nowMs) ?? []);

  for (const [id, freeze] of orderedFreezes.entries().sort(([a], [b]) => a.localeCompare(b))) {
    const status = statusOf(freeze, context.nowMs);
    if (status) freezes.push({ ...status, id });
    else orderedFreezes.delete(id);
  }
  if (freezes.length + calendar.get().freezes.length === 0) return;

  const changeAtMs = Math.min(
    ...freezes.map(({ isOn, fromMs, untilMs }) => (isOn ? untilMs : fromMs) ?? Infinity),
  );
  const reviewAtMs = changeAtMs < Infinity ? Math.min(changeAtMs, context.nowMs + MAX_SLEEP_MS) : undefined;
  calendar.set({ freezes, reviewAtMs });

  if (reviewAtMs === undefined) context.cancelTimer('freezes');
  else context.setTimer('freezes', reviewAtMs - context.nowMs, { type: 'wake' });
  reviewParking(pipeline, tables);
}

export function orderFreeze(
  pipeline: Pipeline,
  tables: FreezeTables,
  command: string,
  freeze: MergeFreeze,
): void {
  const { name } = pipeline.spec;
  const [id, status] = [freezeIdOf(command), statusOf(freeze, pipeline.context.nowMs)];

  if (!status) return refuse(pipeline, command, 'Its end has passed. Give a time that is still to come.');
  if (tables.orderedFreezes.size >= MAX_FREEZES)
    return refuse(
      pipeline,
      command,
      `${name} has ${MAX_FREEZES} freezes, which is the most. Thaw one first.`,
    );

  tables.orderedFreezes.set(id, freeze);
  reviewFreezes(pipeline, tables);
  accept(pipeline, command, `${name} has the freeze ${id}. ${describeFreeze(status)}`);
}

/** Ends the freeze with the `wanted` id, or else all that operators have ordered. */
export function thaw(pipeline: Pipeline, tables: FreezeTables, command: string, wanted?: string): void {
  const { name } = pipeline.spec;
  const ids = tables.orderedFreezes
    .entries()
    .map(([id]) => id)
    .filter((id) => id === (wanted ?? id))
    .sort();

  if (ids.length === 0) {
    const remedy = '"sluice status" shows the freezes. One that is in the configuration is ended there.';
    return refuse(
      pipeline,
      command,
      `${name} has no freeze ${wanted ?? 'that an operator has ordered'}. ${remedy}`,
    );
  }

  for (const id of ids) tables.orderedFreezes.delete(id);
  reviewFreezes(pipeline, tables);
  accept(pipeline, command, `${name} has ended the freeze ${ids.join(' and ')}.`);
}
