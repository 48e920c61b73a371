/** Most dequeues are an author's own doing, and are not reported. One that the configuration causes always is. */
import type { Reporter } from '../../model/pipeline.ts';
import { projectOf } from '../../model/speculation.ts';
import type { Ending } from './departure.ts';
import { memberOf } from './placement.ts';
import { remark, reportersOf } from './reports.ts';
import { rowOf, type Entry, type Pipeline } from './state.ts';

/** An item that was being merged when its project was removed leaves later, and is known by having none. */
export function isRemoved(pipeline: Pipeline, { subjects }: Entry, ending: Ending): boolean {
  if (ending.result !== 'DEQUEUED' || ending.hasMerged) return false;
  return ending.isRemoved ?? subjects.some((subject) => !memberOf(pipeline, subject));
}

/** The ending in a form that is heard: by the `dequeue` reporters, else by those for `failure`, else as a comment. */
export function asRemoval(pipeline: Pipeline, entry: Entry, ending: Ending): Ending {
  const { reporters } = pipeline.spec;
  const hears = ({ connection, hearsEveryItem }: Reporter): boolean =>
    hearsEveryItem === true || entry.subjects.some((subject) => projectOf(subject).connection === connection);

  const wasAnnounced = rowOf(pipeline.tallies, entry.id).announced && reporters.start.length > 0;
  if (wasAnnounced && reportersOf(pipeline, 'dequeue').some(hears)) return ending;
  if (reportersOf(pipeline, 'failure').some(hears)) return { ...ending, stranded: true };

  // A pipeline that never says anything to this forge stays silent.
  if (Object.values(reporters).flat().some(hears))
    remark(pipeline, entry, ending.reason ?? 'It was dequeued.');
  return ending;
}
