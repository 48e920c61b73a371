/**
 * A restored site cannot know what the old one did after the backup. So a pipeline that does not merge holds what it
 * finds from that time, until an operator runs or drops it. One that merges needs no such care: a change merges once.
 */
import { merges } from '../../../model/pipeline.ts';
import { labelOf, type Subject } from '../../../model/speculation.ts';
import type { Offer } from '../messages.ts';
import { dequeue } from '../queue/departure.ts';
import type { Pipeline } from '../strategy.ts';

/** Beyond this many, events are dropped, with a line in the log. `sluice enqueue` can still run them. */
const MAX_HELD = 10_000;

/** What was queued may have run since. Only the check of an open change is harmless to repeat. */
export function holdQueued(pipeline: Pipeline): void {
  const { spec, items, context } = pipeline;
  pipeline.restoredAtMs.set(context.nowMs);
  if (merges(spec)) return;

  for (const item of items.values()) {
    const [subject] = item.subjects;
    if (isOpenChange(subject) && !spec.postReview) continue;

    hold(pipeline, subject, item.event);
    dequeue(
      pipeline,
      item,
      'The site was restored from a backup. An operator decides whether this runs again.',
    );
  }
}

/** Holds an offer whose event may be from before the restore. Returns true if it did. */
export function holdIfOld(pipeline: Pipeline, { subject, event, times, command }: Offer): boolean {
  const isOld = times && (times.mayBeOld === true || times.receivedAtMs < pipeline.restoredAtMs.get());
  if (!isOld || command !== undefined || merges(pipeline.spec)) return false;

  hold(pipeline, subject, event);
  return true;
}

function hold({ held, spec, context, nextNumber }: Pipeline, subject: Subject, event: string): void {
  const fate = held.size < MAX_HELD ? 'held' : 'dropped, since too many are held';
  context.log(
    'warn',
    `${labelOf(subject)} may have been in ${spec.name} before the restore, and is ${fate}.`,
    event,
  );

  const number = nextNumber();
  if (held.size < MAX_HELD) held.set(String(number), { number, subject, event, sinceMs: context.nowMs });
}

export function isOpenChange(subject: Subject): boolean {
  return subject.kind === 'change' && subject.change.state === 'open';
}
