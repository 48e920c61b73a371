import { LRUCache } from 'lru-cache';

import { ClassedError, failureOf, type Failure } from '../../model/faults/failure.ts';
import { projectOf } from '../../model/speculation.ts';
import type { Report } from '../../model/work/source.ts';
import type { Source } from '../source.ts';
import type { ServerLink } from './requests/link.ts';

const MAX_UNFINISHED_REPORTS = 10_000;

/** One write to a forge, or `false` if the report does not ask for it. A step must be safe to repeat. */
export type ReportStep = (() => Promise<unknown>) | false;

/**
 * Returns a `report` method that runs a report's steps in order. A step that the forge refuses does not stop the
 * others. When the report is sent again, the steps that this process has completed are skipped.
 */
export function stepwiseReporter(
  link: ServerLink,
  stepsOf: (report: Report) => ReportStep[],
): Source['report'] {
  const unfinished = new LRUCache<string, Set<number>>({ max: MAX_UNFINISHED_REPORTS });

  return async (report) => {
    const work = { name: 'report', project: projectOf(report.subject).project };
    const made = unfinished.get(report.marker) ?? new Set();
    const failures: Failure[] = [];
    unfinished.set(report.marker, made);

    for (const [index, step] of stepsOf(report).entries()) {
      if (!step || made.has(index)) continue;
      try {
        await link.attempt(work, step);
        made.add(index);
      } catch (error) {
        const failure = failureOf(error);
        if (failure.kind === 'passing') throw error;
        failures.push(failure);
      }
    }

    if (failures.length > 0) throw joined(failures);
    unfinished.delete(report.marker);
  };
}

function joined(failures: readonly Failure[]): ClassedError {
  const kind = failures.every((failure) => failure.kind === 'lasting') ? 'lasting' : 'unclear';
  return new ClassedError({ kind, reason: failures.map(({ reason }) => reason).join(' ') });
}
