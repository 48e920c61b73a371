/** The one way out of a pipeline. */
import { reachable } from '../../model/dependency.ts';
import { changesOf } from '../../model/speculation.ts';
import type { ItemResult, JobStatus } from '../../model/status.ts';
import { keepProvisions } from './artifacts.ts';
import { forget, nameOf } from './entries.ts';
import { observeDeparture } from './facts.ts';
import type { Verdict } from './messages.ts';
import { unpark } from './parking.ts';
import { unlink } from './queues.ts';
import { asRemoval, isRemoved } from './removal.ts';
import { reportEnding } from './reports.ts';
import { rewindBehind } from './rewinding.ts';
import { rowOf, update, type Entry, type Pipeline } from './state.ts';

export interface Ending extends Pick<Verdict, 'buildset' | 'fileComments' | 'returned'> {
  readonly result: ItemResult;
  readonly reason?: string;
  readonly jobs?: readonly JobStatus[];
  readonly warnings?: readonly string[];
  /** True if it leaves only because something that it needs has gone. The `failure` reporters then hear of it. */
  readonly stranded?: boolean;
  /** Whether its changes were merged by someone else, which is as good for those that need them. */
  readonly hasMerged?: boolean;
  /** True if its project, pipeline or tenant has been removed. Its author did not do that, and must be told. */
  readonly isRemoved?: boolean;
}

export function leave(pipeline: Pipeline, entry: Entry, ending: Ending): void {
  const { result, hasMerged = result === 'MERGED' } = ending;
  const dependents = hasMerged ? [] : dependentsOf(pipeline, entry);

  const wasParked = pipeline.parked.has(entry.id);
  remove(pipeline, entry, ending);

  const reason = `It depends on ${nameOf(entry)}, which left ${pipeline.spec.name} without merging.`;
  for (const dependent of dependents)
    remove(pipeline, dependent, { result: 'DEQUEUED', reason, stranded: true });

  // One that was merged by hand may have been all that others were parked for.
  if (wasParked && hasMerged) unpark(pipeline);
}

/** Removes an item without a result. A merge that is under way cannot be stopped, and is waited for. */
export function dequeue(
  pipeline: Pipeline,
  entry: Entry,
  reason: string,
  more?: Pick<Ending, 'hasMerged' | 'isRemoved'>,
): void {
  if (pipeline.landings.has(entry.id)) update(pipeline.landings, entry.id, { condemned: reason });
  else if (pipeline.entries.has(entry.id)) leave(pipeline, entry, { result: 'DEQUEUED', reason, ...more });
}

export function dependentsOf({ byNeed, entries }: Pipeline, { id }: Entry): Entry[] {
  const neededBy = (need: string): string[] => byNeed.get(need).sort();
  return [...reachable(neededBy(id), neededBy)].map((dependent) => rowOf(entries, dependent));
}

function remove(pipeline: Pipeline, entry: Entry, ending: Ending): void {
  const { id, event, subjects, enqueuedAtMs } = entry;
  const { result, reason, jobs = [] } = ending;
  const { context } = pipeline;
  const cycle = subjects.length > 1 ? changesOf(subjects) : undefined;

  if (result !== 'MERGED')
    rewindBehind(pipeline, id, { cause: result === 'DEQUEUED' ? 'dequeue' : 'failure' });
  reportEnding(
    pipeline,
    entry,
    isRemoved(pipeline, entry, ending) ? asRemoval(pipeline, entry, ending) : ending,
    {
      id,
      event,
      subject: subjects[0],
      cycle,
      enqueuedAtMs,
      buildset: ending.buildset,
      result,
      reason,
      jobs,
    },
  );
  keepProvisions(pipeline, entry);

  if (!pipeline.parked.has(id)) unlink(pipeline, entry);
  forget(pipeline, entry);
  context.send(entry.actor, { type: 'stop-item', result, message: reason }, event);
  context.log(
    'info',
    `${nameOf(entry)} left ${pipeline.spec.name}: ${result}. ${reason ?? ''}`.trim(),
    event,
    { change: nameOf(entry) },
  );
  observeDeparture(pipeline, entry, result);
}
