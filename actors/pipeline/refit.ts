/** Other lanes may have merged since an item was tested. So before it lands, it is merged again on the tip. */
import { projectKey } from '../../model/change.ts';
import { observe } from '../../model/facts.ts';
import type { Merge } from '../../model/speculation.ts';
import { mergerQueue } from '../addresses.ts';
import { batchOf, stepsOf } from './entries.ts';
import { hearOfLanding, landNext } from './landing.ts';
import { lanesIn } from './lanes.ts';
import { rowOf, update, type Entry, type Pipeline } from './state.ts';

export function askForRefit(pipeline: Pipeline, { id, event }: Entry): void {
  const { context, tests } = pipeline;
  const members = batchOf(pipeline, id);

  const steps = members.flatMap((member) =>
    stepsOf(member).map((change, index) => ({
      change,
      mode: rowOf(tests, member.id).modes[index] ?? 'merge',
      laneMap: pipeline.members.get(projectKey(change))?.laneMap,
    })),
  );
  const tested = rowOf(tests, members.at(-1)?.id ?? id).future.map(({ item, ...branch }) => branch);

  const request = { item: id, steps, tested, lanes: lanesIn(pipeline, id), timeMs: context.nowMs };
  context.request(mergerQueue(pipeline.tenant), { type: 'refit', ...request }, event);
}

/** Without merges, something that its test has seen has changed. */
export function takeRefit(pipeline: Pipeline, id: string, merges: readonly Merge[] | undefined): void {
  if (!pipeline.landings.has(id)) return;

  observe(pipeline.context, { type: 'refit-ended', result: merges ? 'holds' : 'stale' });
  if (!merges)
    return hearOfLanding(pipeline, { type: 'landed', item: id, landing: { outcome: 'base-moved' } });

  const left = [...merges];
  for (const member of batchOf(pipeline, id))
    update(pipeline.tests, member.id, { merges: left.splice(0, stepsOf(member).length) });
  landNext(pipeline, id);
}
