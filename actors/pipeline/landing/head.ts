/** Decides what becomes of an item at the head, where nothing ahead can still be the cause of its result. */
import { changesOf } from '../../../model/speculation.ts';
import type { JsonObject } from '../../../model/values/json.ts';
import { batchOf } from '../items.ts';
import type { Verdict } from '../messages.ts';
import type { ItemEnding } from '../reporting/ending.ts';
import { reportersOf } from '../reporting/reports.ts';
import type { QueueItem } from '../state.ts';
import type { Pipeline } from '../strategy.ts';

export type HeadDecision =
  | { readonly action: 'wait' }
  /** `hasFailed` is true if the test has failed, which shrinks the window. */
  | { readonly action: 'leave'; readonly ending: ItemEnding; readonly hasFailed?: boolean }
  | { readonly action: 'land'; readonly verdict: Verdict };

export function judgeHead(pipeline: Pipeline, item: QueueItem): HeadDecision {
  const buildset = pipeline.buildsets.get(item.id);
  if (buildset?.phase !== 'passed' && buildset?.phase !== 'failed') return { action: 'wait' };

  const { verdict } = buildset;
  if (buildset.phase === 'failed')
    return { action: 'leave', ending: verdict, hasFailed: verdict.result !== 'NO_JOBS' };

  const isToMerge = batchOf(pipeline, item.id).every((member) => mergeOptionsOf(pipeline, member));
  if (!isToMerge) return { action: 'leave', ending: verdict };

  const [unmerged] = item.carried;
  if (!unmerged) return { action: 'land', verdict };

  const reason = `It was tested on top of ${unmerged.label}, which must merge first.`;
  return { action: 'leave', ending: { ...verdict, result: 'MERGE_FAILURE', reason } };
}

/**
 * The options of the reporter that merges each of the item's changes, or nothing if some change has no such reporter.
 */
export function mergeOptionsOf(pipeline: Pipeline, { subjects }: QueueItem): JsonObject[] | undefined {
  const mergers = reportersOf(pipeline, 'success').filter(({ merges }) => merges);
  const options = changesOf(subjects)
    .flatMap((change) => mergers.find(({ connection }) => connection === change.connection) ?? [])
    .map((merger) => merger.options);
  return options.length === subjects.length ? options : undefined;
}
