/**
 * Which relatives enter with a change. A gate pulls in what the change depends on, and lets in what was
 * waiting for it. An independent pipeline carries the dependencies under the change, untested.
 */
import { changeKey, type Change } from '../../model/change.ts';
import { asSubject, changesOf } from '../../model/speculation.ts';
import { dequeue } from './departure.ts';
import {
  refuseAbandoned,
  refuseCycle,
  refuseDeep,
  refuseOtherQueue,
  refuseRelative,
  refuseWhenFull,
  type Refusal,
} from './eligibility.ts';
import { enter } from './entering.ts';
import { entryTesting } from './entries.ts';
import { groupsOf, type Group } from './family.ts';
import type { Offer } from './messages.ts';
import { memberOf } from './placement.ts';
import type { Entry, Pipeline } from './state.ts';

export function enterWithRelatives(
  pipeline: Pipeline,
  offer: Offer,
  change: Change,
  relatives: readonly Change[],
): Refusal | undefined {
  const isDependent = pipeline.spec.manager === 'dependent';
  // Code of another tenant is never carried into this one's jobs.
  const known = relatives.filter((relative) => isDependent || memberOf(pipeline, asSubject(relative)));
  const groups = groupsOf([change, ...known]);
  const own = groups.find(({ changes }) => changes.includes(change));
  if (!own) throw new Error(`${change.label} is in no group.`);

  if (!isDependent) return carry(pipeline, offer, own, change);

  const refusal = pullIn(pipeline, offer, own, change);
  if (refusal) return refusal;

  for (const group of groups) if (group.ancestors.includes(own)) pullIn(pipeline, offer, group);
  return undefined;
}

function carry(pipeline: Pipeline, offer: Offer, group: Group, asked: Change): Refusal | undefined {
  if (entryOf(pipeline, group)) return undefined;

  const refusal =
    refuseAny(pipeline, offer, [...group.ancestors, group], asked) ??
    refuseWhenFull(pipeline, group.changes.length);
  if (refusal) return refusal;

  const carried = group.ancestors.flatMap(({ changes }) => changes);
  clearWayFor(pipeline, group);
  enter(pipeline, offer, { subjects: subjectsOf(group), carried, needs: [] });
  return undefined;
}

/** Enters a group behind all that it depends on, or nothing. */
function pullIn(pipeline: Pipeline, offer: Offer, group: Group, asked?: Change): Refusal | undefined {
  if (entryOf(pipeline, group)) return undefined;

  const line = [...group.ancestors, group];
  const absent = line.filter((one) => !entryOf(pipeline, one));
  const changes = absent.flatMap((one) => one.changes);

  const refusal =
    firstOf(changes, (change) => refuseOtherQueue(pipeline, asked ?? group.changes[0], change)) ??
    refuseAny(pipeline, offer, absent, asked) ??
    refuseSplit(pipeline, line) ??
    refuseWhenFull(pipeline, changes.length);
  if (refusal) return refusal;

  // Clearing the way can take items of the line with it, so each is looked for again.
  for (const one of absent) clearWayFor(pipeline, one);
  const queue = line.map((one) => entryOf(pipeline, one)?.queue).find(Boolean);

  for (const one of line) {
    if (entryOf(pipeline, one)) continue;
    const needs = one.parents.flatMap((parent) => entryOf(pipeline, parent)?.id ?? []);
    enter(pipeline, offer, { subjects: subjectsOf(one), carried: [], needs }, queue);
  }
  return undefined;
}

function refuseAny(
  pipeline: Pipeline,
  { relatives }: Offer,
  groups: readonly Group[],
  asked: Change | undefined,
): Refusal | undefined {
  const all = groups.flatMap(({ changes }) => changes);
  const unasked = all.filter((change) => change !== asked);
  const named = typeof relatives === 'string' ? [] : relatives;
  return (
    firstOf(all, (change) => refuseAbandoned(pipeline, change, named)) ??
    firstOf(groups, (group) => refuseCycle(pipeline, group) ?? refuseDeep(pipeline, group)) ??
    firstOf(unasked, (change) => refuseRelative(pipeline, change))
  );
}

/** For dependencies that are queued already: a change cannot wait for one in another queue. */
function refuseSplit(pipeline: Pipeline, line: readonly Group[]): Refusal | undefined {
  const [first, ...others] = line.toReversed().map(({ changes }) => changes[0]);
  const queues = new Set(line.flatMap((group) => entryOf(pipeline, group)?.queue ?? []));

  const reason =
    'What it depends on entered before the queues were reconfigured. Try again when that has merged.';
  if (queues.size > 1) return { reason, reported: true };
  return first && firstOf(others, (change) => refuseOtherQueue(pipeline, first, change));
}

function firstOf<Value>(
  values: readonly Value[],
  refuse: (value: Value) => Refusal | undefined,
): Refusal | undefined {
  return values.map(refuse).find(Boolean);
}

/** The item that tests exactly these patchsets. */
function entryOf(pipeline: Pipeline, { changes }: Group): Entry | undefined {
  const entry = entryTesting(pipeline, changes[0]);
  const tested = changesOf(entry?.subjects ?? []);
  const isTested = (change: Change): boolean =>
    tested.some((own) => changeKey(own) === changeKey(change) && own.patchset === change.patchset);

  return tested.length === changes.length && changes.every(isTested) ? entry : undefined;
}

function clearWayFor(pipeline: Pipeline, { changes }: Group): void {
  for (const change of changes) {
    const entry = entryTesting(pipeline, change);
    if (entry) dequeue(pipeline, entry, 'Its dependency cycle has changed.');
  }
}

function subjectsOf({ changes: [first, ...rest] }: Group): Entry['subjects'] {
  return [asSubject(first), ...rest.map(asSubject)];
}
