/** Collects what an item's jobs have returned for the reporters. */
import { fileCommentsOf } from '../../model/builds/returned.ts';
import { MAX_FILE_COMMENTS } from '../../model/report.ts';
import { labelOf } from '../../model/speculation.ts';
import type { Verdict } from '../pipeline/messages.ts';
import { progressOf, type TestedItem } from './state.ts';

export function returnedBy(item: TestedItem): Pick<Verdict, 'buildset' | 'fileComments' | 'returned'> {
  const jobs = item.jobs.get();
  const buildset = item.buildset.get();
  const returned = jobs.map(({ id }) => progressOf(item, id).returned ?? {});
  if (returned.every((data) => Object.keys(data).length === 0)) return { buildset };

  const fileComments = jobs.flatMap(({ plan, subjects: [own = 0] }, index) => {
    const subject = item.test.subjects[own];
    if (!subject) return [];
    const origin = { job: plan.name, change: labelOf(subject) };
    return fileCommentsOf(returned[index]).map((comment) => ({ ...comment, ...origin }));
  });
  return { buildset, returned, fileComments: fileComments.slice(0, MAX_FILE_COMMENTS) };
}
