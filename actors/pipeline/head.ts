/** An item is judged only at the head of its queue or its lanes, where nothing ahead can still be the cause of its result. */
import { leave } from './departure.ts';
import { batchOf } from './entries.ts';
import { beginLanding, mergeOptionsOf } from './landing.ts';
import { followersInLanes, headsOfLanes } from './lanes.ts';
import { parkIfFrozen } from './parking.ts';
import { rowOf, type Entry, type Pipeline } from './state.ts';
import { shrinkWindow } from './window.ts';

export function settleHeads(pipeline: Pipeline, key: string): void {
  const { head, hasLanes } = pipeline.queues.get(key) ?? {};
  if (head === undefined) return;

  for (const id of hasLanes ? headsOfLanes(pipeline, key) : [head]) settle(pipeline, id, hasLanes ?? false);
}

function settle(pipeline: Pipeline, id: string, hasLanes: boolean): void {
  const test = pipeline.tests.get(id);
  if (!test?.verdict || test.phase === 'landing') return;

  const entry = rowOf(pipeline.entries, id);
  const { verdict } = test;

  if (test.phase === 'failed') {
    if (verdict.result !== 'NO_JOBS') shrinkWindow(pipeline, entry.queue);
    return leave(pipeline, entry, verdict);
  }

  const members = batchOf(pipeline, id);
  if (members.some((member) => !mergeOptionsOf(pipeline, member))) return leave(pipeline, entry, verdict);

  const [unmerged] = entry.carried;
  if (unmerged) {
    const reason = `It was tested on top of ${unmerged.label}, which must merge first.`;
    return leave(pipeline, entry, { ...verdict, result: 'MERGE_FAILURE', reason });
  }

  if (members.some((member) => parkIfFrozen(pipeline, member))) return;
  // An earlier report could undo what the merge needs, such as a vote.
  if (members.some((member) => pipeline.outboxes.has(member.id))) return;
  if (!hasLanes || isWayFree(pipeline, entry)) beginLanding(pipeline, entry);
}

/** Lanes land one at a time, and not under an item that is merging them onto the tip for its own test. */
function isWayFree(pipeline: Pipeline, { id, queue }: Entry): boolean {
  const { landings, entries, tests } = pipeline;
  if (landings.entries().some(([other]) => entries.get(other)?.queue === queue)) return false;
  return !followersInLanes(pipeline, id).some((other) => tests.get(other)?.phase === 'preparing');
}
