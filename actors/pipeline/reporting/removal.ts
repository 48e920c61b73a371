/** Most dequeues are an author's own doing, and are not reported. A dequeue that the configuration causes always is. */
import type { Reporter } from '../../../model/pipeline.ts';
import { projectOf } from '../../../model/speculation.ts';
import { projectFor } from '../projects.ts';
import { rowOf, type QueueItem } from '../state.ts';
import type { Pipeline } from '../strategy.ts';
import type { ItemEnding } from './ending.ts';
import { comment, reportersOf } from './reports.ts';

/** An item that was landing when its project was removed leaves later, and is recognized by the missing project. */
export function isRemoval(pipeline: Pipeline, { subjects }: QueueItem, ending: ItemEnding): boolean {
  if (ending.result !== 'DEQUEUED' || ending.hasMerged) return false;
  return ending.isRemoved ?? subjects.some((subject) => !projectFor(pipeline, subject));
}

/** Makes sure that the author is told: by the `dequeue` reporters, else by the `failure` ones, else in a comment. */
export function ensureReported(pipeline: Pipeline, item: QueueItem, ending: ItemEnding): ItemEnding {
  const { reporters } = pipeline.spec;
  const applies = ({ connection, hearsEveryItem }: Reporter): boolean =>
    hearsEveryItem === true || item.subjects.some((subject) => projectOf(subject).connection === connection);

  const wasAnnounced = rowOf(pipeline.records, item.id).announced && reporters.start.length > 0;
  if (wasAnnounced && reportersOf(pipeline, 'dequeue').some(applies)) return ending;
  if (reportersOf(pipeline, 'failure').some(applies)) return { ...ending, stranded: true };

  // A pipeline that never says anything to this forge stays silent.
  if (Object.values(reporters).flat().some(applies))
    comment(pipeline, item, ending.reason ?? 'It was dequeued.');
  return ending;
}
