/**
 * Decides which related changes enter with a change. A gate pulls in what the change depends on, and lets in what was
 * waiting for it. An independent pipeline carries the dependencies under the change, untested.
 */
import { changeKey, type Change } from '../../../model/change.ts';
import { invariant } from '../../../model/faults/invariant.ts';
import { asSubject, changesOf } from '../../../model/speculation.ts';
import { itemTesting } from '../items.ts';
import type { Offer } from '../messages.ts';
import { projectFor } from '../projects.ts';
import { dequeue } from '../queue/departure.ts';
import type { QueueItem } from '../state.ts';
import type { Pipeline } from '../strategy.ts';
import {
  checkAbandoned,
  checkCycle,
  checkDepth,
  checkRelative,
  checkRoom,
  checkSameQueue,
  type AdmissionRefusal,
} from './eligibility.ts';
import { enqueue } from './enqueue.ts';
import { groupsOf, type ChangeGroup } from './groups.ts';

export function enqueueWithRelatives(
  pipeline: Pipeline,
  offer: Offer,
  change: Change,
  relatives: readonly Change[],
): AdmissionRefusal | undefined {
  const isDependent = pipeline.spec.manager === 'dependent';
  // Code of another tenant is never carried into this one's jobs.
  const known = relatives.filter((relative) => isDependent || projectFor(pipeline, asSubject(relative)));
  const groups = groupsOf([change, ...known]);
  const own = groups.find(({ changes }) => changes.includes(change));
  invariant(own, `${change.label} is in one of its own groups.`);

  if (!isDependent) return carry(pipeline, offer, own, change);

  const refusal = pullIn(pipeline, offer, own, change);
  if (refusal) return refusal;

  for (const group of groups) if (group.ancestors.includes(own)) pullIn(pipeline, offer, group);
  return undefined;
}

function carry(
  pipeline: Pipeline,
  offer: Offer,
  group: ChangeGroup,
  asked: Change,
): AdmissionRefusal | undefined {
  if (itemOf(pipeline, group)) return undefined;

  const refusal =
    checkGroups(pipeline, offer, [...group.ancestors, group], asked) ??
    checkRoom(pipeline, group.changes.length);
  if (refusal) return refusal;

  const carried = group.ancestors.flatMap(({ changes }) => changes);
  clearWayFor(pipeline, group);
  enqueue(pipeline, offer, { subjects: subjectsOf(group), carried, needs: [] });
  return undefined;
}

/** Enqueues a group behind all that it depends on. If any of those is refused, nothing enters. */
function pullIn(
  pipeline: Pipeline,
  offer: Offer,
  group: ChangeGroup,
  asked?: Change,
): AdmissionRefusal | undefined {
  if (itemOf(pipeline, group)) return undefined;

  const line = [...group.ancestors, group];
  const absent = line.filter((one) => !itemOf(pipeline, one));
  const changes = absent.flatMap((one) => one.changes);

  const refusal =
    firstOf(changes, (change) => checkSameQueue(pipeline, asked ?? group.changes[0], change)) ??
    checkGroups(pipeline, offer, absent, asked) ??
    checkOneQueue(pipeline, line) ??
    checkRoom(pipeline, changes.length);
  if (refusal) return refusal;

  // Clearing the way can take items of the line with it, so each is looked for again.
  for (const one of absent) clearWayFor(pipeline, one);
  const queue = line.map((one) => itemOf(pipeline, one)?.queue).find(Boolean);

  for (const one of line) {
    if (itemOf(pipeline, one)) continue;
    const needs = one.parents.flatMap((parent) => itemOf(pipeline, parent)?.id ?? []);
    enqueue(pipeline, offer, { subjects: subjectsOf(one), carried: [], needs }, queue);
  }
  return undefined;
}

function checkGroups(
  pipeline: Pipeline,
  { relatives }: Offer,
  groups: readonly ChangeGroup[],
  asked: Change | undefined,
): AdmissionRefusal | undefined {
  const all = groups.flatMap(({ changes }) => changes);
  const unasked = all.filter((change) => change !== asked);
  const named = typeof relatives === 'string' ? [] : relatives;
  return (
    firstOf(all, (change) => checkAbandoned(pipeline, change, named)) ??
    firstOf(groups, (group) => checkCycle(pipeline, group) ?? checkDepth(pipeline, group)) ??
    firstOf(unasked, (change) => checkRelative(pipeline, change))
  );
}

/** Checks the dependencies that are queued already, since a change cannot wait for one in another queue. */
function checkOneQueue(pipeline: Pipeline, line: readonly ChangeGroup[]): AdmissionRefusal | undefined {
  const [first, ...others] = line.toReversed().map(({ changes }) => changes[0]);
  const queues = new Set(line.flatMap((group) => itemOf(pipeline, group)?.queue ?? []));

  const reason =
    'What it depends on entered before the queues were reconfigured. Try again when that has merged.';
  if (queues.size > 1) return { reason, reported: true };
  return first && firstOf(others, (change) => checkSameQueue(pipeline, first, change));
}

function firstOf<Value>(
  values: readonly Value[],
  refuse: (value: Value) => AdmissionRefusal | undefined,
): AdmissionRefusal | undefined {
  return values.map(refuse).find(Boolean);
}

/** The item that tests exactly these patchsets. */
function itemOf(pipeline: Pipeline, { changes }: ChangeGroup): QueueItem | undefined {
  const item = itemTesting(pipeline, changes[0]);
  const tested = changesOf(item?.subjects ?? []);
  const isTested = (change: Change): boolean =>
    tested.some((own) => changeKey(own) === changeKey(change) && own.patchset === change.patchset);

  return tested.length === changes.length && changes.every(isTested) ? item : undefined;
}

function clearWayFor(pipeline: Pipeline, { changes }: ChangeGroup): void {
  for (const change of changes) {
    const item = itemTesting(pipeline, change);
    if (item) dequeue(pipeline, item, 'Its dependency cycle has changed.');
  }
}

function subjectsOf({ changes: [first, ...rest] }: ChangeGroup): QueueItem['subjects'] {
  return [asSubject(first), ...rest.map(asSubject)];
}
