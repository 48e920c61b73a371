/** Moves a buildset through its phases, as its queue item sends news of it. */
import { overlay, type Merge } from '../../../model/speculation.ts';
import { isCurrent } from '../../generation.ts';
import { holdsFollowing, type BuildsetPhase } from '../buildset.ts';
import { batchOf, findSpeculation, nameOf, setPhase, speculationOf } from '../items.ts';
import type { BuildsetNews, NewsOfBuildset, Verdict } from '../messages.ts';
import { reportProgress } from '../reporting/reports.ts';
import { warnAuthor } from '../reporting/warnings.ts';
import { rowOf, update } from '../state.ts';
import type { Pipeline } from '../strategy.ts';
import { provideArtifacts, requestArtifacts } from './artifacts.ts';
import { reset, resetBehind } from './reset.ts';

export function onBuildsetNews(pipeline: Pipeline, message: NewsOfBuildset): void {
  const { item: id, news } = message;
  const buildset = findSpeculation(pipeline, id);
  if (!buildset || !isCurrent(buildset.generation, message)) return;

  pipeline.dirtyQueues.add(rowOf(pipeline.items, id).queue);

  switch (news.kind) {
    case 'prepared':
      return onPrepared(pipeline, id, news);
    case 'gathered':
      recordMerges(pipeline, id, news.merges);
      setPhase(pipeline, id, { phase: 'gathered' });
      return pipeline.strategy.onEvent(pipeline, { type: 'gathered', id, member: news.rider });
    case 'hold-lifted':
      if (buildset.phase === 'testing' || buildset.phase === 'failing')
        setPhase(pipeline, id, { phase: buildset.phase, holdsFollowing: false });
      return;

    case 'warning':
      return warnAuthor(pipeline, id, news);

    case 'requires':
      return requestArtifacts(pipeline, id, news);
    case 'provided':
      return provideArtifacts(pipeline, id, news);

    case 'failing':
      return onFailure(pipeline, id, news.job, {
        phase: 'failing',
        holdsFollowing: holdsFollowing(buildset),
      });
    case 'finished': {
      const { verdict } = news;
      if (verdict.result === 'SUCCESS' && buildset.phase === 'testing') return onPass(pipeline, id, verdict);
      return onFailure(pipeline, id, failedJobOf(verdict), { phase: 'failed', verdict });
    }
  }
}

function onPrepared(pipeline: Pipeline, id: string, news: Extract<BuildsetNews, { kind: 'prepared' }>): void {
  recordMerges(pipeline, id, news.merges);
  setPhase(pipeline, id, { phase: 'testing', holdsFollowing: news.holdsFollowing });
  if (news.promises.length > 0) pipeline.provisions.set(id, news.promises);

  for (const member of batchOf(pipeline, id)) {
    if (rowOf(pipeline.records, member.id).announced) continue;
    update(pipeline.records, member.id, { announced: true });
    reportProgress(pipeline, member, 'start');
  }
}

/** The item's own merges are the last ones. Any before them are of the items under it, or of its batch. */
function recordMerges(pipeline: Pipeline, id: string, merges: readonly Merge[]): void {
  const buildset = speculationOf(pipeline, id);
  const moved = merges.map(({ connection, project, branch, commit }) => {
    return { connection, project, branch, commit, item: id };
  });

  const own = merges.slice(merges.length - buildset.modes.length);
  pipeline.buildsets.set(id, { ...buildset, merges: own, future: overlay(buildset.future, moved) });
}

function onPass(pipeline: Pipeline, id: string, verdict: Verdict): void {
  const members = batchOf(pipeline, id);
  const shared = members.length > 1 && {
    reason: `It was tested in the batch ${members.map(nameOf).join(', ')}.`,
  };

  for (const member of members) {
    setPhase(pipeline, member.id, { phase: 'passed', verdict: { ...verdict, ...shared } });
    pipeline.strategy.onEvent(pipeline, { type: 'buildset-passed', id: member.id });
  }
}

/** No item is refused for a buildset that it has shared, because another item may be the cause. */
function onFailure(pipeline: Pipeline, id: string, job: string | undefined, phase: BuildsetPhase): void {
  if (speculationOf(pipeline, id).batch) {
    const items = batchOf(pipeline, id);
    reset(pipeline, id, { cause: 'failure', job });
    return pipeline.strategy.onEvent(pipeline, { type: 'batch-failed', items });
  }

  resetBehind(pipeline, id, { cause: 'failure', job });
  setPhase(pipeline, id, phase);
}

function failedJobOf({ jobs }: Verdict): string | undefined {
  return jobs.find(
    ({ voting, result = '' }) => voting && !['SUCCESS', 'SKIPPED', 'CANCELED'].includes(result),
  )?.name;
}
