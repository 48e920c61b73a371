/** What a pipeline makes of the news from an item's test. */
import { overlay } from '../../model/speculation.ts';
import { isCurrent } from '../generation.ts';
import { demand, provide } from './artifacts.ts';
import type { PipelineMessage, TestNews, Verdict } from './messages.ts';
import { announce } from './reports.ts';
import { rewindBehind } from './speculation.ts';
import { rowOf, update, type Entry, type Pipeline } from './state.ts';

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

    case 'failing':
      rewindBehind(pipeline, id, { cause: 'failure', job: news.job });
      return update(tests, id, { phase: 'failing' });

    case 'finished': {
      const passed = news.verdict.result === 'SUCCESS' && test.phase === 'testing';
      if (!passed) rewindBehind(pipeline, id, { cause: 'failure', job: culpritOf(news.verdict) });
      return update(tests, id, {
        phase: passed ? 'passed' : 'failed',
        verdict: news.verdict,
        holdsFollowing: false,
      });
    }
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

  const moved = merges.map(({ connection, project, branch, commit }) => {
    return { connection, project, branch, commit, item: id };
  });
  const future = overlay(rowOf(pipeline.tests, id).future, moved);
  update(pipeline.tests, id, { phase: 'testing', merges, future, holdsFollowing });
  if (promises.length > 0) pipeline.provisions.set(id, promises);

  if (rowOf(pipeline.tallies, id).announced) return;
  update(pipeline.tallies, id, { announced: true });
  announce(pipeline, entry, 'start');
}
