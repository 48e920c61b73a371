/** Plain gating: a queue is one line, each item is tested alone on all that is ahead of it, and only the head lands. */
import { holdsFollowing, keepsOthersWaiting } from '../buildset.ts';
import { batchOf, nameOf } from '../items.ts';
import { mergeNext } from '../landing/merge.ts';
import { walk } from '../queue/order.ts';
import { baseOf, speculatesOn } from '../queue/speculation.ts';
import { rowOf } from '../state.ts';
import type { Strategy } from '../strategy.ts';

export const plainGating: Strategy = {
  *candidates(pipeline, queue, window) {
    const { queues, items, links, buildsets } = pipeline;

    for (let now = queue; now.frontier && now.started < window; now = rowOf(queues, queue.key)) {
      const item = rowOf(items, now.frontier);
      const testedOn = baseOf(pipeline, item.id);
      if (testedOn !== undefined && keepsOthersWaiting(rowOf(buildsets, testedOn))) return;

      const supports = testedOn === undefined ? [] : [testedOn];
      yield { item, base: { testedOn }, supports, ahead: rowOf(links, item.id).ahead };
      if (!buildsets.has(item.id)) return;
    }
  },

  followersOf(pipeline, { id }) {
    const followers = [];
    for (const other of walk(pipeline, rowOf(pipeline.links, id).behind, 'behind')) {
      if (!pipeline.strategy.isUnderTest(pipeline, other)) break;
      followers.push(other);
    }
    return followers;
  },

  // Only the first item that changes a branch starts from its tip. The others build on that item's commit.
  testedOnTip(pipeline, { head }, branch) {
    for (const id of walk(pipeline, head, 'behind')) {
      if (!pipeline.buildsets.has(id)) break;
      if (speculatesOn(pipeline, id, branch)) return [id];
    }
    return [];
  },

  mayConflict: () => true,
  isUnderTest: ({ buildsets }, id) => buildsets.has(id),

  sharingOf: () => 'alone',
  mayShare: () => true,

  headsOf: (_, { head }) => (head === undefined ? [] : [head]),
  // A report that is still under way could undo what the merge needs, such as a vote.
  mayLand: (pipeline, { id }) => !batchOf(pipeline, id).some((member) => pipeline.outboxes.has(member.id)),
  isBarred: () => false,
  setAside: () => false,
  land: (pipeline, { id }) => mergeNext(pipeline, id),

  receive: () => false,
  onEvent: () => undefined,

  positionsOf: (state, _, ids, window) =>
    ids.map((id, place) => ({
      ahead: ids[place - 1],
      base: state.buildsets.has(id) ? undefined : baseOf(state, id),
      exceededWindow: window > 0 && place >= window ? window : undefined,
    })),

  awaitedBy({ buildsets, items }, _, { base, exceededWindow }) {
    if (exceededWindow !== undefined) return `room in the window of ${exceededWindow}`;
    if (base === undefined || !holdsFollowing(buildsets.get(base))) return undefined;
    return `a job of ${nameOf(rowOf(items, base))} that holds following changes`;
  },

  itemDetails: () => ({}),
  extendStatus: (status) => status,
  countBars: () => ({ bars: 0, setAside: 0 }),
};
