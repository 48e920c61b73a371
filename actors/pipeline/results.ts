/** What a pipeline makes of the news from an item's test. */
import { overlay, type Merge } from '../../model/speculation.ts';
import { isCurrent } from '../generation.ts';
import { demand, provide } from './artifacts.ts';
import { splitBatch } from './batches.ts';
import { batchOf, nameOf } from './entries.ts';
import type { PipelineMessage, TestNews, Verdict } from './messages.ts';
import { announce } from './reports.ts';
import { rewindBehind } from './rewinding.ts';
import { rowOf, update, type Entry, type Pipeline, type Test } from './state.ts';

export function hearOfTest(
  pipeline: Pipeline,
  message: Extract<PipelineMessage, { type: 'test-news' }>,
): void {
  const { tests } = pipeline;
  const { item: id, news } = message;
  const test = tests.get(id);
  if (!test || !isCurrent(test.generation, message)) return;

  const entry = rowOf(pipeline.entries, id);
  pipeline.stirred.add(entry.queue);

  switch (news.kind) {
    case 'prepared':
      return takePreparation(pipeline, entry, news);
    case 'hold-lifted':
      return update(tests, id, { holdsFollowing: false });
    case 'requires':
      return demand(pipeline, id, news);
    case 'provided':
      return provide(pipeline, id, news);

    case 'gathered':
      takeMerges(pipeline, id, news.merges);
      update(tests, id, { phase: 'gathered' });
      return pipeline.gathered.set(id, { rider: news.rider, atMs: pipeline.context.nowMs });

    case 'failing':
      return takeFailure(pipeline, id, news.job, { phase: 'failing' });

    case 'finished': {
      const { verdict } = news;
      if (verdict.result === 'SUCCESS' && test.phase === 'testing') return takePass(pipeline, id, verdict);
      return takeFailure(pipeline, id, culpritOf(verdict), {
        phase: 'failed',
        verdict,
        holdsFollowing: false,
      });
    }
  }
}

function takeFailure(pipeline: Pipeline, id: string, job: string | undefined, state: Partial<Test>): void {
  if (rowOf(pipeline.tests, id).batch) return splitBatch(pipeline, id, job);

  rewindBehind(pipeline, id, { cause: 'failure', job });
  update(pipeline.tests, id, state);
}

function takePass(pipeline: Pipeline, id: string, verdict: Verdict): void {
  const members = batchOf(pipeline, id);
  const shared = members.length > 1 && {
    reason: `It was tested in the batch ${members.map(nameOf).join(', ')}.`,
  };

  for (const member of members) {
    update(pipeline.tests, member.id, {
      phase: 'passed',
      verdict: { ...verdict, ...shared },
      holdsFollowing: false,
    });
    pipeline.suspects.delete(member.id);
  }
}

function culpritOf({ jobs }: Verdict): string | undefined {
  return jobs.find(
    ({ voting, result = '' }) => voting && !['SUCCESS', 'SKIPPED', 'CANCELED'].includes(result),
  )?.name;
}

function takePreparation(
  pipeline: Pipeline,
  entry: Entry,
  news: Extract<TestNews, { kind: 'prepared' }>,
): void {
  const { id } = entry;
  const { merges, holdsFollowing, promises } = news;

  takeMerges(pipeline, id, merges);
  update(pipeline.tests, id, { phase: 'testing', holdsFollowing });
  if (promises.length > 0) pipeline.provisions.set(id, promises);

  for (const member of batchOf(pipeline, id)) {
    if (rowOf(pipeline.tallies, member.id).announced) continue;
    update(pipeline.tallies, member.id, { announced: true });
    announce(pipeline, member, 'start');
  }
}

/** Its own merges are the last. Any before them are of its lane or its batch. */
function takeMerges({ tests }: Pipeline, id: string, merges: readonly Merge[]): void {
  const { future, modes } = rowOf(tests, id);
  const moved = merges.map(({ connection, project, branch, commit }) => {
    return { connection, project, branch, commit, item: id };
  });
  update(tests, id, { merges: merges.slice(merges.length - modes.length), future: overlay(future, moved) });
}
