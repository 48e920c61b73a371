/** What a pipeline shows the operator of merges that are being tried again, lost reports, and what it holds. */
import { labelOf } from '../../model/speculation.ts';
import type { Wait } from '../../model/faults/wait.ts';
import type { Report } from '../../model/work/source.ts';
import { nameOf } from './entries.ts';
import type { Held, Pipeline, PipelineState } from './state.ts';

const MAX_HELD_NAMED = 10;

export function pipelineWaits({ landings, entries, lostReports, held, settings }: PipelineState): Wait[] {
  const merges = landings.entries().flatMap(([id, { retry }]): Wait[] => {
    const entry = entries.get(id);
    if (!entry || !retry) return [];
    return [
      { what: `Merging ${nameOf(entry)}`, why: retry.reason, state: 'waiting', sinceMs: retry.sinceMs },
    ];
  });
  return [...merges, ...lostReports.values(), ...waitOfHeld(settings.get()?.spec.name ?? '', held.values())];
}

function waitOfHeld(pipeline: string, held: readonly Held[]): Wait[] {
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

/** For a report that its forge has refused for good. One whose tries are used up is a dead letter. */
export function noteLostReport({ lostReports, context }: Pipeline, { subject }: Report, why: string): void {
  lostReports.push({
    what: `Reporting on ${labelOf(subject)}`,
    why,
    state: 'set-aside',
    sinceMs: context.nowMs,
  });
}
