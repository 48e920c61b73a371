/** Decides whether a change or ref that is offered may enter the pipeline. */
import { changeKey, patchsetKey, type Change, type RefUpdate } from '../../../model/change.ts';
import { merges } from '../../../model/pipeline.ts';
import { changesOf, labelOf } from '../../../model/speculation.ts';
import { itemsIn, itemTesting, subjectKey } from '../items.ts';
import type { Offer } from '../messages.ts';
import { projectFor } from '../projects.ts';
import { accept, refuse } from '../reporting/receipts.ts';
import { reportRefusal } from '../reporting/reports.ts';
import type { Pipeline } from '../strategy.ts';
import { isNewer, onChangeUpdated } from './change-updates.ts';
import { enqueueWithRelatives } from './dependencies.ts';
import {
  checkRoom,
  checkSubject,
  followsDependencies,
  tooManyDependencies,
  type AdmissionRefusal,
} from './eligibility.ts';
import { enqueue } from './enqueue.ts';

export function onOffer(pipeline: Pipeline, offer: Offer): void {
  const { subject, command } = offer;
  const refusal = admit(pipeline, offer);

  if (refusal) refuse(pipeline, command, keptOutText(pipeline, offer, refusal));
  else accept(pipeline, command, `${labelOf(subject)} is in ${pipeline.spec.name}.`);
}

/** Returns the refusal, unless the subject has entered or was there already. */
export function admit(pipeline: Pipeline, offer: Offer): AdmissionRefusal | undefined {
  const { context } = pipeline;
  const { subject, event } = offer;
  const refusal =
    subject.kind === 'change'
      ? admitChange(pipeline, offer, subject.change)
      : admitRef(pipeline, offer, subject.update);
  if (!refusal) return undefined;

  const { reason, reported } = refusal;
  context.log('info', keptOutText(pipeline, offer, refusal), event, { change: labelOf(subject) });
  if (subject.kind === 'change')
    pipeline.keptOut.push({ change: subject.change, event, atMs: context.nowMs, reason });

  // A refusal that is reported needs its author to act, and a wish would have it reported again at every event.
  if (reported) {
    pipeline.wishes.delete(subjectKey(subject));
    reportRefusal(pipeline, { id: context.newId(), event, subjects: [subject] }, reason);
  }
  return refusal;
}

function keptOutText({ spec }: Pipeline, { subject }: Offer, { reason }: AdmissionRefusal): string {
  return `${labelOf(subject)} was kept out of ${spec.name}. ${reason}`;
}

function admitRef(pipeline: Pipeline, offer: Offer, update: RefUpdate): AdmissionRefusal | undefined {
  const { subject, oncePerRef } = offer;
  if (!projectFor(pipeline, subject)?.participates) return { reason: 'Its project has no jobs there.' };

  const isQueued = itemsIn(pipeline, pipeline.bySubject, subjectKey(subject)).some(
    ({ subjects: [other] }) =>
      other.kind === 'ref' &&
      (oncePerRef === true ||
        (other.update.newCommit === update.newCommit && other.update.oldCommit === update.oldCommit)),
  );
  return isQueued ? undefined : enqueueAlone(pipeline, offer);
}

function admitChange(pipeline: Pipeline, offer: Offer, change: Change): AdmissionRefusal | undefined {
  const { spec } = pipeline;
  const hasMerged = (one: Change): boolean => pipeline.mergedChanges.get(patchsetKey(one)) === true;

  if (!projectFor(pipeline, offer.subject)) return { reason: 'Its project is not in the tenant.' };
  if (merges(spec) && hasMerged(change)) return { reason: 'It is merged.' };
  if (isOvertaken(pipeline, change)) return { reason: 'It has a newer patchset.' };

  const refusal = checkSubject(pipeline, change, offer.command !== undefined);
  if (refusal) return itemTesting(pipeline, change) ? undefined : refusal;

  if (!followsDependencies(pipeline) || change.state !== 'open') {
    return itemTesting(pipeline, change) ? undefined : enqueueAlone(pipeline, offer);
  }
  if (offer.relatives === 'too-many') return tooManyDependencies(pipeline);
  if (offer.relatives === 'unreadable') {
    return {
      reason: 'A change that it depends on cannot be read from its forge. Try again later.',
      reported: true,
    };
  }

  // The relatives were looked up after the event, so they may be newer than the items that test them.
  const relatives = offer.relatives.filter(
    (other) => other.state === 'open' && changeKey(other) !== changeKey(change) && !hasMerged(other),
  );
  for (const relative of relatives) onChangeUpdated(pipeline, relative);
  return enqueueWithRelatives(pipeline, offer, change, relatives);
}

/** True if a later patchset has entered already, as a dependency, ahead of its own event. */
function isOvertaken(pipeline: Pipeline, change: Change): boolean {
  const key = changeKey(change);
  return itemsIn(pipeline, pipeline.bySubject, key)
    .flatMap(({ subjects }) => changesOf(subjects))
    .some((own) => changeKey(own) === key && own.patchset > change.patchset && isNewer(own, change));
}

function enqueueAlone(pipeline: Pipeline, offer: Offer): AdmissionRefusal | undefined {
  const refusal = checkRoom(pipeline, 1);
  if (!refusal) enqueue(pipeline, offer, { subjects: [offer.subject], carried: [], needs: [] });
  return refusal;
}
