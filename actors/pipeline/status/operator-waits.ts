/** Lists for the operator the merges that are being tried again, the lost reports, and what is held. */
import type { Wait } from '../../../model/faults/wait.ts';
import { labelOf } from '../../../model/speculation.ts';
import { backlogOf } from '../admission/held.ts';
import { nameOf } from '../items.ts';
import type { HeldSubject, PipelineState } from '../state.ts';

const MAX_HELD_NAMED = 10;

const RESTORED = 'The site was restored from a backup, and the old one may have done this already.';
const OLD = 'The approval is from before Sluice first looked at the project.';

export function pipelineWaits(state: PipelineState): Wait[] {
  const { landings, items, lostReports, held, settings } = state;
  const name = settings.get()?.spec.name ?? '';

  const merges = landings.entries().flatMap(([id, { retry }]): Wait[] => {
    const item = items.get(id);
    if (!item || !retry) return [];
    return [{ what: `Merging ${nameOf(item)}`, why: retry.reason, state: 'waiting', sinceMs: retry.sinceMs }];
  });
  return [
    ...merges,
    ...lostReports.values(),
    ...waitOfHeld(name, held.values(), RESTORED),
    ...waitOfHeld(name, backlogOf(state), OLD),
  ];
}

function waitOfHeld(pipeline: string, held: readonly Omit<HeldSubject, 'number'>[], cause: string): Wait[] {
  const [first] = held;
  if (!first) return [];

  const names = held.slice(0, MAX_HELD_NAMED).map(({ subject }) => labelOf(subject));
  const more = held.length > names.length ? ` and ${held.length - names.length} more` : '';
  const why = `${cause} "sluice held" lists what is held, and runs or drops it.`;
  return [
    {
      what: `Running ${pipeline} for ${names.join(', ')}${more}`,
      why,
      state: 'waiting',
      sinceMs: first.sinceMs,
    },
  ];
}
