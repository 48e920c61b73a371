/**
 * A restored site cannot know what the old one did after the backup. So a pipeline that does not merge holds what it
 * finds from that time, until an operator runs or drops it. One that merges needs no such care: a change merges once.
 */
import type { HeldEvent } from '../../model/site/held.ts';
import { merges } from '../../model/pipeline.ts';
import { labelOf, projectOf, type Subject } from '../../model/speculation.ts';
import { tenantAt } from '../addresses.ts';
import { consider } from './admission.ts';
import { answer } from './commands.ts';
import { dequeue } from './departure.ts';
import type { DecideHeld, Offer } from './messages.ts';
import type { Pipeline, PipelineState } from './state.ts';

/** Further ones are dropped, with a line in the log. `sluice enqueue` can still run them. */
const MAX_HELD = 10_000;

/** Enough of an event's id to name it. */
const ID_LENGTH = 8;

/** What was queued may have run since. Only the check of an open change is harmless to repeat. */
export function holdQueued(pipeline: Pipeline): void {
  const { spec, entries, context } = pipeline;
  pipeline.restoredAtMs.set(context.nowMs);
  if (merges(spec)) return;

  for (const entry of entries.values()) {
    const [subject] = entry.subjects;
    if (isOpenChange(subject) && !spec.postReview) continue;

    hold(pipeline, subject, entry.event);
    dequeue(
      pipeline,
      entry,
      'The site was restored from a backup. An operator decides whether this runs again.',
    );
  }
}

/** Says whether it has held the offer. */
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

export function decideHeld(pipeline: Pipeline, { id: command, action, events }: DecideHeld): void {
  const { held, spec } = pipeline;
  const chosen = held
    .values()
    .filter(({ event }) => events.includes(event.slice(0, ID_LENGTH)))
    .sort((a, b) => a.number - b.number);

  for (const { number, subject, event } of chosen) {
    held.delete(String(number));
    if (action === 'run') run(pipeline, subject, event);
  }

  const names = chosen.map(({ subject }) => labelOf(subject)).join(', ');
  const text = action === 'run' ? `${spec.name} is offered ${names}.` : `${spec.name} has dropped ${names}.`;
  answer(
    pipeline,
    command,
    chosen.length > 0,
    chosen.length > 0 ? text : `${spec.name} holds none of those.`,
  );
}

/** An open change goes by its tenant, which knows its relatives as they are now. */
function run(pipeline: Pipeline, subject: Subject, event: string): void {
  if (subject.kind === 'ref' || !isOpenChange(subject)) {
    return consider(pipeline, { type: 'offer', event, subject, relatives: [] });
  }

  const reconsider = {
    type: 'reconsider',
    pipeline: pipeline.spec.name,
    change: subject.change,
    event,
  } as const;
  pipeline.context.send(tenantAt(pipeline.tenant), reconsider, event);
}

function isOpenChange(subject: Subject): boolean {
  return subject.kind === 'change' && subject.change.state === 'open';
}

/** The oldest first. */
export function listHeld({ held }: PipelineState): HeldEvent[] {
  return held
    .values()
    .sort((a, b) => a.number - b.number)
    .map(({ subject, event, sinceMs }) => ({
      id: event.slice(0, ID_LENGTH),
      project: projectOf(subject).project,
      label: labelOf(subject),
      commit: subject.kind === 'ref' ? subject.update.newCommit : subject.change.commit,
      sinceMs,
    }));
}
