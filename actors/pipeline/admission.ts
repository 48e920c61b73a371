/** Decides whether what is offered enters. */
import { changeKey, patchsetKey, type Change, type RefUpdate } from '../../model/change.ts';
import { merges } from '../../model/pipeline.ts';
import { changesOf, labelOf } from '../../model/speculation.ts';
import { answer } from './commands.ts';
import { enterWithRelatives } from './dependencies.ts';
import { refuseSubject, refuseWhenFull, tooManyDependencies, type Refusal } from './eligibility.ts';
import { enter } from './entering.ts';
import { entriesIn, entryTesting, subjectKey } from './entries.ts';
import { isNewer, learn } from './knowledge.ts';
import type { Offer } from './messages.ts';
import { memberOf } from './placement.ts';
import { reportRefusal } from './reports.ts';
import type { Pipeline } from './state.ts';

export function consider(pipeline: Pipeline, offer: Offer): void {
  const { context, spec } = pipeline;
  const { subject, event, command } = offer;
  const refusal =
    subject.kind === 'change'
      ? admitChange(pipeline, offer, subject.change)
      : admitRef(pipeline, offer, subject.update);

  if (!refusal) return answer(pipeline, command, true, `${labelOf(subject)} is in ${spec.name}.`);

  const { reason, reported } = refusal;
  const text = `${labelOf(subject)} was kept out of ${spec.name}. ${reason}`;
  context.log('info', text, event, { change: labelOf(subject) });
  answer(pipeline, command, false, text);

  if (subject.kind === 'change')
    pipeline.keptOut.push({ change: subject.change, event, atMs: context.nowMs, reason });
  if (reported) reportRefusal(pipeline, { id: context.newId(), event, subjects: [subject] }, reason);
}

function admitRef(pipeline: Pipeline, offer: Offer, update: RefUpdate): Refusal | undefined {
  const { subject, oncePerRef } = offer;
  if (!memberOf(pipeline, subject)?.participates) return { reason: 'Its project has no jobs there.' };

  const isQueued = entriesIn(pipeline, pipeline.bySubject, subjectKey(subject)).some(
    ({ subjects: [other] }) =>
      other.kind === 'ref' &&
      (oncePerRef === true ||
        (other.update.newCommit === update.newCommit && other.update.oldCommit === update.oldCommit)),
  );
  return isQueued ? undefined : enterAlone(pipeline, offer);
}

function admitChange(pipeline: Pipeline, offer: Offer, change: Change): Refusal | undefined {
  const { spec } = pipeline;
  const hasMerged = (one: Change): boolean => pipeline.mergedChanges.get(patchsetKey(one)) === true;

  if (!memberOf(pipeline, offer.subject)) return { reason: 'Its project is not in the tenant.' };
  if (merges(spec) && hasMerged(change)) return { reason: 'It is merged.' };
  if (isOvertaken(pipeline, change)) return { reason: 'It has a newer patchset.' };

  const refusal = refuseSubject(pipeline, change, offer.command !== undefined);
  if (refusal) return entryTesting(pipeline, change) ? undefined : refusal;

  if (!followsDependencies(pipeline) || change.state !== 'open') {
    return entryTesting(pipeline, change) ? undefined : enterAlone(pipeline, offer);
  }
  if (offer.relatives === 'too-many') return tooManyDependencies(pipeline);
  if (offer.relatives === 'unreadable') {
    return {
      reason: 'A change that it depends on cannot be read from its forge. Try again later.',
      reported: true,
    };
  }

  // They were looked up after the event, so they may be newer than the items that test them.
  const relatives = offer.relatives.filter(
    (other) => other.state === 'open' && changeKey(other) !== changeKey(change) && !hasMerged(other),
  );
  for (const relative of relatives) learn(pipeline, relative);
  return enterWithRelatives(pipeline, offer, change, relatives);
}

export function followsDependencies({ spec }: Pipeline): boolean {
  return spec.manager === 'dependent' || (spec.manager === 'independent' && !spec.ignoreDependencies);
}

/** Whether a later patchset has entered already, as a dependency, ahead of its own event. */
function isOvertaken(pipeline: Pipeline, change: Change): boolean {
  const key = changeKey(change);
  return entriesIn(pipeline, pipeline.bySubject, key)
    .flatMap(({ subjects }) => changesOf(subjects))
    .some((own) => changeKey(own) === key && own.patchset > change.patchset && isNewer(own, change));
}

function enterAlone(pipeline: Pipeline, offer: Offer): Refusal | undefined {
  const refusal = refuseWhenFull(pipeline, 1);
  if (!refusal) enter(pipeline, offer, { subjects: [offer.subject], carried: [], needs: [] });
  return refusal;
}
