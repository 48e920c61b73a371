/** Lists for the operator the merges that are being tried again, the lost reports, and what is held after a restore. */
import type { Wait } from '../../../model/faults/wait.ts';
import { labelOf } from '../../../model/speculation.ts';
import { nameOf } from '../items.ts';
import type { HeldSubject, PipelineState } from '../state.ts';

const MAX_HELD_NAMED = 10;

export function pipelineWaits({ landings, items, lostReports, held, settings }: PipelineState): Wait[] {
  const merges = landings.entries().flatMap(([id, { retry }]): Wait[] => {
    const item = items.get(id);
    if (!item || !retry) return [];
    return [{ what: `Merging ${nameOf(item)}`, why: retry.reason, state: 'waiting', sinceMs: retry.sinceMs }];
  });
  return [...merges, ...lostReports.values(), ...waitOfHeld(settings.get()?.spec.name ?? '', held.values())];
}

function waitOfHeld(pipeline: string, held: readonly HeldSubject[]): Wait[] {
  const [first] = held;
  if (!first) return [];

  const names = held.slice(0, MAX_HELD_NAMED).map(({ subject }) => labelOf(subject));
  const more = held.length > names.length ? ` and ${held.length - names.length} more` : '';
  const why =
    'The site was restored from a backup, and the old one may have done this already. ' +
    '"sluice held" lists what is held, and runs or drops it.';
  return [
    {
      what: `Running ${pipeline} for ${names.join(', ')}${more}`,
      why,
      state: 'waiting',
      sinceMs: first.sinceMs,
    },
  ];
}
