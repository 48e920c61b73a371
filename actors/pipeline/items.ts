/** Finds a pipeline's items and their buildsets, and keeps the indexes that do so. */
import { changeKey, projectKey, type Change } from '../../model/change.ts';
import { wantsOf } from '../../model/dependency.ts';
import { invariant } from '../../model/faults/invariant.ts';
import { changesOf, labelOf, type Subject } from '../../model/speculation.ts';
import type { Index } from '../collections.ts';
import { inPhase, type BuildsetPhase, type Speculation } from './buildset.ts';
import { rowOf, type PipelineState, type QueueItem } from './state.ts';
import type { Pipeline } from './strategy.ts';

type Buildsets = Pick<PipelineState, 'buildsets'>;

export function subjectKey(subject: Subject): string {
  return subject.kind === 'change'
    ? changeKey(subject.change)
    : `${projectKey(subject.update)} ${subject.update.ref}`;
}

export function nameOf({ subjects }: Pick<QueueItem, 'subjects'>): string {
  return subjects.map(labelOf).join(' + ');
}

/** The changes that an item merges for its test, in order. */
export function stepsOf({ carried, subjects }: QueueItem): Change[] {
  return [...carried, ...changesOf(subjects)];
}

export function itemsIn({ items }: Pipeline, index: Index, name: string): QueueItem[] {
  return index
    .get(name)
    .sort()
    .map((id) => rowOf(items, id));
}

/** The item that tests this very patchset. An item that only waits to be dequeued does not count. */
export function itemTesting(pipeline: Pipeline, change: Change): QueueItem | undefined {
  const key = changeKey(change);
  return itemsIn(pipeline, pipeline.bySubject, key).find(
    ({ id, subjects }) =>
      pipeline.landings.get(id)?.condemned === undefined &&
      changesOf(subjects).some((own) => changeKey(own) === key && own.patchset === change.patchset),
  );
}

/** The item's buildset, unless it has none or is blocked. */
export function findSpeculation(
  { buildsets }: Buildsets,
  id: string,
): (Speculation & BuildsetPhase) | undefined {
  const buildset = buildsets.get(id);
  return buildset?.phase === 'blocked' ? undefined : buildset;
}

export function speculationOf(state: Buildsets, id: string): Speculation & BuildsetPhase {
  const speculation = findSpeculation(state, id);
  invariant(speculation, `The item ${id} has a buildset that is not blocked.`);
  return speculation;
}

export function setPhase(state: Buildsets, id: string, phase: BuildsetPhase): void {
  state.buildsets.set(id, inPhase(speculationOf(state, id), phase));
}

/** The items that share this item's buildset and are still in the pipeline, itself included. */
export function batchOf(state: Pick<PipelineState, 'buildsets' | 'items'>, id: string): QueueItem[] {
  return (findSpeculation(state, id)?.batch ?? [id]).flatMap((member) => state.items.get(member) ?? []);
}

export function addItem(pipeline: Pipeline, item: QueueItem): void {
  pipeline.items.set(item.id, item);
  pipeline.records.set(item.id, { generation: 0, baseMoves: 0, announced: false });
  updateIndexes(pipeline, item, 'add');
}

export function dropItem(pipeline: Pipeline, item: QueueItem): void {
  invariant(!pipeline.links.has(item.id), 'An item leaves its queue before it leaves the pipeline.');

  pipeline.items.delete(item.id);
  pipeline.records.delete(item.id);
  dropBuildset(pipeline, item.id);
  updateIndexes(pipeline, item, 'delete');
}

export function dropBuildset(pipeline: Pipeline, id: string): void {
  const { buildsets, landings, provisions, demands } = pipeline;
  for (const table of [buildsets, landings, provisions, demands]) table.delete(id);
  pipeline.strategy.onEvent(pipeline, { type: 'buildset-dropped', id });
}

function updateIndexes(pipeline: Pipeline, item: QueueItem, step: 'add' | 'delete'): void {
  const { id, subjects, carried, needs } = item;
  const { changeCount } = pipeline;

  for (const key of [...subjects.map(subjectKey), ...carried.map(changeKey)])
    pipeline.bySubject[step](key, id);
  for (const alias of changesOf(subjects).flatMap(wantsOf)) pipeline.byWant[step](alias, id);
  for (const need of needs) pipeline.byNeed[step](need, id);
  changeCount.set(changeCount.get() + (step === 'add' ? subjects.length : -subjects.length));
}
