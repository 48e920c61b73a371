/**
 * A restored site cannot know what the old one did after the backup. So a pipeline that does not merge holds what it
 * finds from that time, until an operator runs or drops it. One that merges needs no such care: a change merges once.
 */
import { merges } from '../../../model/pipeline.ts';
import type { HeldEvent } from '../../../model/site/held.ts';
import { labelOf, projectOf, type Subject } from '../../../model/speculation.ts';
import { tenantAt } from '../../addresses.ts';
import type { DecideHeld, Offer } from '../messages.ts';
import { dequeue } from '../queue/departure.ts';
import { accept, refuse } from '../reporting/receipts.ts';
import type { PipelineState } from '../state.ts';
import type { Pipeline } from '../strategy.ts';
import { onOffer } from './admit.ts';

/** Beyond this many, events are dropped, with a line in the log. `sluice enqueue` can still run them. */
const MAX_HELD = 10_000;

/** The operator names an event by this many characters of its id. */
const ID_LENGTH = 8;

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
  if (chosen.length === 0) refuse(pipeline, command, `${spec.name} holds none of those.`);
  else accept(pipeline, command, `${spec.name} ${action === 'run' ? 'is offered' : 'has dropped'} ${names}.`);
}

/** An open change is offered by way of the tenant, which knows the change's relatives as they are now. */
function run(pipeline: Pipeline, subject: Subject, event: string): void {
  if (subject.kind === 'ref' || !isOpenChange(subject)) {
    return onOffer(pipeline, { type: 'offer', event, subject, relatives: [] });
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

/** Lists what is held, the oldest first. */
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
