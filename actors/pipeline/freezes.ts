/** Which freezes are on. They come from the pipeline's configuration, and from operators. */
import { matches } from '../../config/regex/index.ts';
import type { Change } from '../../model/change.ts';
import type { Receipt } from '../../model/command.ts';
import type { Pattern } from '../../model/condition.ts';
import {
  describeFreeze,
  freezeIdOf,
  MAX_FREEZES,
  statusOf,
  type FreezeStatus,
  type MergeFreeze,
} from '../../model/merge-freeze.ts';
import { changesOf } from '../../model/speculation.ts';
import { reviewParking } from './parking.ts';
import { rowOf, type Entry, type Pipeline } from './state.ts';

/** The longest that its timer is set for. */
const MAX_SLEEP_MS = 86_400_000;

type Answer = Omit<Receipt, 'command'>;

export function freezeOn({ calendar, tallies }: Pipeline, { id, subjects }: Entry): FreezeStatus | undefined {
  if (rowOf(tallies, id).isUrgent) return undefined;
  return calendar
    .get()
    .freezes.find((freeze) => freeze.isOn && changesOf(subjects).some((change) => stops(freeze, change)));
}

function stops(
  { projects, branches, unlessSubject }: FreezeStatus,
  { project, branch, subject }: Change,
): boolean {
  return (
    (projects?.includes(project) ?? true) &&
    (branches?.some((pattern) => coversBranch(pattern, branch)) ?? true) &&
    !(unlessSubject && matches(unlessSubject, subject))
  );
}

/** A pattern may name a branch by its ref. Others are not tried on that, or `re` would freeze every branch. */
function coversBranch({ regex, negate }: Pattern, branch: string): boolean {
  const names = regex.includes('refs/') ? [branch, `refs/heads/${branch}`] : [branch];
  return names.some((name) => matches({ regex, negate: false }, name)) !== negate;
}

/** Call before each message, so that a timer that is late lets nothing through. */
export function reviewWhenDue(pipeline: Pipeline): void {
  if (pipeline.context.nowMs >= (pipeline.calendar.get().reviewAtMs ?? Infinity)) reviewFreezes(pipeline);
}

export function reviewFreezes(pipeline: Pipeline): void {
  const { context, orderedFreezes, calendar, spec } = pipeline;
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
  reviewParking(pipeline);
}

export function orderFreeze(pipeline: Pipeline, command: string, freeze: MergeFreeze): Answer {
  const { orderedFreezes, spec, context } = pipeline;
  const [id, status] = [freezeIdOf(command), statusOf(freeze, context.nowMs)];

  if (!status) return { ok: false, text: 'Its end has passed. Give a time that is still to come.' };
  if (orderedFreezes.size >= MAX_FREEZES)
    return { ok: false, text: `${spec.name} has ${MAX_FREEZES} freezes, which is the most. Thaw one first.` };

  orderedFreezes.set(id, freeze);
  reviewFreezes(pipeline);
  return { ok: true, text: `${spec.name} has the freeze ${id}. ${describeFreeze(status)}` };
}

export function thaw(pipeline: Pipeline, wanted: string | undefined): Answer {
  const { orderedFreezes, spec } = pipeline;
  const ids = orderedFreezes
    .entries()
    .map(([id]) => id)
    .filter((id) => id === (wanted ?? id))
    .sort();

  if (ids.length === 0) {
    const remedy = '"sluice status" shows the freezes. One that is in the configuration is ended there.';
    return {
      ok: false,
      text: `${spec.name} has no freeze ${wanted ?? 'that an operator has ordered'}. ${remedy}`,
    };
  }

  for (const id of ids) orderedFreezes.delete(id);
  reviewFreezes(pipeline);
  return { ok: true, text: `${spec.name} has ended the freeze ${ids.join(' and ')}.` };
}
