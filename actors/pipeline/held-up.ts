/** What a pipeline shows the operator of merges that are being tried again, and of reports that were given up. */
import { labelOf } from '../../model/speculation.ts';
import type { Wait } from '../../model/wait.ts';
import type { Report } from '../../model/work/source.ts';
import { nameOf } from './entries.ts';
import type { Pipeline, PipelineState } from './state.ts';

export function pipelineWaits({ landings, entries, lostReports }: PipelineState): Wait[] {
  const merges = landings.entries().flatMap(([id, { retry }]): Wait[] => {
    const entry = entries.get(id);
    if (!entry || !retry) return [];
    return [
      { what: `Merging ${nameOf(entry)}`, why: retry.reason, state: 'waiting', sinceMs: retry.sinceMs },
    ];
  });
  return [...merges, ...lostReports.values()];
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
