/**
 * Other lanes may have merged since an item was tested. So before it lands, it is refitted: merged again on the tip.
 */
import { projectKey } from '../../../../model/change.ts';
import { observe } from '../../../../model/facts.ts';
import type { Lanes } from '../../../../model/lanes.ts';
import type { Merge } from '../../../../model/speculation.ts';
import { mergerQueue } from '../../../addresses.ts';
import { batchOf, speculationOf, stepsOf } from '../../items.ts';
import { mergeNext } from '../../landing/merge.ts';
import { onMergeResult } from '../../queue/heads.ts';
import type { QueueItem } from '../../state.ts';
import type { Pipeline } from '../../strategy.ts';

export function requestRefit(pipeline: Pipeline, { id, event }: QueueItem, lanes: Lanes): void {
  const { context, tenant, projects } = pipeline;
  const members = batchOf(pipeline, id);

  const steps = members.flatMap((member) =>
    stepsOf(member).map((change, index) => ({
      change,
      mode: speculationOf(pipeline, member.id).modes[index] ?? 'merge',
      laneMap: projects.get(projectKey(change))?.laneMap,
    })),
  );
  const tested = speculationOf(pipeline, members.at(-1)?.id ?? id).future.map(
    ({ item, ...branch }) => branch,
  );

  const request = { type: 'refit', item: id, steps, tested, lanes, timeMs: context.nowMs } as const;
  context.request(mergerQueue(tenant), request, event);
}

/** There are no merges if something in the item's lanes has changed since its test. */
export function onRefitted(pipeline: Pipeline, id: string, merges: readonly Merge[] | undefined): void {
  if (!pipeline.landings.has(id)) return;

  observe(pipeline.context, { type: 'refit-ended', result: merges ? 'holds' : 'stale' });
  if (!merges) return onMergeResult(pipeline, id, { outcome: 'base-moved' });

  const left = [...merges];
  for (const member of batchOf(pipeline, id)) {
    const own = left.splice(0, stepsOf(member).length);
    pipeline.buildsets.set(member.id, { ...speculationOf(pipeline, member.id), merges: own });
  }
  mergeNext(pipeline, id);
}
