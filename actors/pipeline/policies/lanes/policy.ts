/** Lanes: an item waits only for the items ahead whose lanes meet its own, and is tested only on those. */
import { isDeepStrictEqual } from 'node:util';
import { meet } from '../../../../model/lanes.ts';
import { nameOf } from '../../items.ts';
import type { PipelineMessage } from '../../messages.ts';
import { projectFor } from '../../projects.ts';
import { walk } from '../../queue/order.ts';
import { speculatesOn } from '../../queue/speculation.ts';
import { rowOf, update, type PipelineState, type QueueItem } from '../../state.ts';
import type { Pipeline, Policy } from '../../strategy.ts';
import { candidatesInLanes, followersInLanes, headsOfLanes, nearestMet } from './lanes.ts';
import { onRefitted, requestRefit } from './refit.ts';
import { lanesIn, onSurveyed, requestSurvey, type LaneTable } from './survey.ts';

export const lanes: Policy = (inner, storage) => {
  const table: LaneTable = storage.table('lanes');

  return {
    candidates: (pipeline, queue, window) =>
      queue.hasLanes
        ? candidatesInLanes(pipeline, table, queue, window)
        : inner.candidates(pipeline, queue, window),

    followersOf(pipeline, item) {
      if (!hasLanes(pipeline, item)) return inner.followersOf(pipeline, item);
      return followersInLanes(pipeline, table, item.id).filter((id) =>
        pipeline.strategy.isUnderTest(pipeline, id),
      );
    },

    // Each item of a lane makes all its merges itself, from the tips of the branches.
    testedOnTip(pipeline, queue, branch) {
      if (!queue.hasLanes) return inner.testedOnTip(pipeline, queue, branch);
      return [...walk(pipeline, queue.head, 'behind')].filter((id) => speculatesOn(pipeline, id, branch));
    },

    mayConflict: (one, other) =>
      inner.mayConflict(one, other) && meet(lanesIn(table, one), lanesIn(table, other)),
    mayShare: (one, other) =>
      inner.mayShare(one, other) && isDeepStrictEqual(lanesIn(table, one), lanesIn(table, other)),

    headsOf: (pipeline, queue) =>
      queue.hasLanes ? headsOfLanes(pipeline, table, queue) : inner.headsOf(pipeline, queue),
    mayLand: (pipeline, item) =>
      inner.mayLand(pipeline, item) && (!hasLanes(pipeline, item) || isWayFree(pipeline, table, item)),
    land: (pipeline, item) =>
      hasLanes(pipeline, item)
        ? requestRefit(pipeline, item, lanesIn(table, item.id))
        : inner.land(pipeline, item),

    receive: (pipeline, message) => takeAnswer(pipeline, table, message) || inner.receive(pipeline, message),

    onEvent(pipeline, event) {
      inner.onEvent(pipeline, event);

      if (event.type === 'appended') turnOnLanes(pipeline, event.item);
      if (event.type === 'entered') requestSurvey(pipeline, table, event.item);
      if (event.type === 'left') table.delete(event.item.id);
    },

    positionsOf(state, queue, ids, window) {
      if (!queue.hasLanes) return inner.positionsOf(state, queue, ids, window);
      return nearestMet(table, ids).map((ahead) => ({ ahead, base: ahead }));
    },

    awaitedBy(state, item, position) {
      if (table.get(item.id)?.state === 'asked') return 'its lanes to be found';

      const awaited = inner.awaitedBy(state, item, position);
      if (awaited !== undefined || !hasLanes(state, item)) return awaited;
      return `${nameOf(rowOf(state.items, position.base ?? item.id))}, which is ahead of it in its lanes`;
    },

    itemDetails(id) {
      const known = table.get(id);
      const own = known && known.state !== 'asked' && known.lanes !== 'all' && { lanes: known.lanes };
      return { ...inner.itemDetails(id), ...own };
    },
  };
};

function hasLanes({ queues }: Pick<PipelineState, 'queues'>, item: QueueItem): boolean {
  return rowOf(queues, item.queue).hasLanes === true;
}

/** A queue has lanes from its first item of a project that defines some, until it is empty. */
function turnOnLanes(pipeline: Pipeline, item: QueueItem): void {
  if (pipeline.spec.manager === 'dependent' && projectFor(pipeline, item.subjects[0])?.laneMap)
    update(pipeline.queues, item.queue, { hasLanes: true });
}

/** Lanes land one at a time, and not while an item behind is merging this one onto the tip for its own test. */
function isWayFree(pipeline: Pipeline, table: LaneTable, { id, queue }: QueueItem): boolean {
  const { landings, items, buildsets } = pipeline;
  if (landings.entries().some(([other]) => items.get(other)?.queue === queue)) return false;
  return !followersInLanes(pipeline, table, id).some((other) => buildsets.get(other)?.phase === 'preparing');
}

/** A failed survey puts the item in all lanes, and a failed refit has it tested again. Both are safe. */
function takeAnswer(pipeline: Pipeline, table: LaneTable, message: PipelineMessage): boolean {
  const about = message.type === 'work-failed' ? message.request : message;

  if (about.type === 'surveyed') onSurveyed(pipeline, table, about.item, about.lanes);
  else if (about.type === 'survey') onSurveyed(pipeline, table, about.item, 'all');
  else if (about.type === 'refitted') onRefitted(pipeline, about.item, about.merges);
  else if (about.type === 'refit') onRefitted(pipeline, about.item, undefined);
  else return false;
  return true;
}
