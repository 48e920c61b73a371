/** The items of a pipeline, and the indexes that find them. */
import { changeKey, projectKey, type Change } from '../../model/change.ts';
import { wantsOf } from '../../model/dependency.ts';
import { changesOf, labelOf, type Subject } from '../../model/speculation.ts';
import type { Index } from '../collections.ts';
import { rowOf, type Entry, type Pipeline, type PipelineState } from './state.ts';

export function subjectKey(subject: Subject): string {
  return subject.kind === 'change'
    ? changeKey(subject.change)
    : `${projectKey(subject.update)} ${subject.update.ref}`;
}

export function nameOf({ subjects }: Pick<Entry, 'subjects'>): string {
  return subjects.map(labelOf).join(' + ');
}

/** All that is merged for its test, in order. */
export function stepsOf({ carried, subjects }: Entry): Change[] {
  return [...carried, ...changesOf(subjects)];
}

export function entriesIn({ entries }: Pipeline, index: Index, name: string): Entry[] {
  return index
    .get(name)
    .sort()
    .map((id) => rowOf(entries, id));
}

/** The item that tests this very patchset, unless it is only waiting to be dequeued. */
export function entryTesting(pipeline: Pipeline, change: Change): Entry | undefined {
  const key = changeKey(change);
  return entriesIn(pipeline, pipeline.bySubject, key).find(
    ({ id, subjects }) =>
      pipeline.landings.get(id)?.condemned === undefined &&
      changesOf(subjects).some((own) => changeKey(own) === key && own.patchset === change.patchset),
  );
}

export function register(pipeline: Pipeline, entry: Entry): void {
  pipeline.entries.set(entry.id, entry);
  pipeline.tallies.set(entry.id, { generation: 0, baseMoves: 0, announced: false });
  updateIndexes(pipeline, entry, 'add');
}

export function forget(pipeline: Pipeline, entry: Entry): void {
  const { entries, tallies, lanes, parked } = pipeline;
  for (const table of [entries, tallies, lanes, parked]) table.delete(entry.id);
  forgetTest(pipeline, entry.id);
  updateIndexes(pipeline, entry, 'delete');
}

export function forgetTest(pipeline: Pipeline, id: string): void {
  const { tests, landings, provisions, demands, gathered, suspects } = pipeline;
  for (const table of [tests, landings, provisions, demands, gathered, suspects]) table.delete(id);
}

/** The items that share its buildset and are still here, with itself. */
export function batchOf({ tests, entries }: Pick<PipelineState, 'tests' | 'entries'>, id: string): Entry[] {
  return (tests.get(id)?.batch ?? [id]).flatMap((member) => entries.get(member) ?? []);
}

function updateIndexes(pipeline: Pipeline, entry: Entry, step: 'add' | 'delete'): void {
  const { id, subjects, carried, needs } = entry;
  const { changeCount } = pipeline;

  for (const key of [...subjects.map(subjectKey), ...carried.map(changeKey)])
    pipeline.bySubject[step](key, id);
  for (const alias of changesOf(subjects).flatMap(wantsOf)) pipeline.byWant[step](alias, id);
  for (const need of needs) pipeline.byNeed[step](need, id);
  changeCount.set(changeCount.get() + (step === 'add' ? subjects.length : -subjects.length));
}
