/** Walks a queue with lanes. Two items meet if they have a lane in common. */
import { joinLanes, meet, type Lanes } from '../../../../model/lanes.ts';
import { isLeftOut, keepsOthersWaiting, type Buildset } from '../../buildset.ts';
import { walk } from '../../queue/order.ts';
import { stackFrom } from '../../queue/speculation.ts';
import { rowOf, type Queue } from '../../state.ts';
import type { Pipeline, StartCandidate } from '../../strategy.ts';
import { lanesIn, settleLanes, type LaneTable } from './survey.ts';

/** An item further back than this waits its turn, whatever its lanes. */
const LOOK_AHEAD = 1000;

/** In a lane, an item merges all that it is tested on by itself. This bounds that work, whatever the window. */
const MAX_LANE_WINDOW = 100;

/** For each item, the window counts only the items ahead that it meets. */
export function* candidatesInLanes(
  pipeline: Pipeline,
  table: LaneTable,
  queue: Queue,
  window: number,
): Generator<StartCandidate> {
  const started: string[] = [];
  let waiting: Lanes = [];

  for (const id of frontOf(pipeline, queue)) {
    const isSettled = settleLanes(pipeline, table, id);
    const lanes = lanesIn(table, id);

    if (!pipeline.buildsets.has(id) && isSettled && !meet(lanes, waiting)) {
      const met = started.filter((other) => meet(lanes, lanesIn(table, other)));
      if (met.length < Math.min(window, MAX_LANE_WINDOW)) yield* candidateOn(pipeline, id, met, started);
    }

    if (pipeline.buildsets.has(id)) started.push(id);
    else waiting = joinLanes(waiting, lanes);
    if (waiting === 'all') return;
  }
}

/** Returns the item with its base, or nothing while some item in that base keeps it waiting. */
function candidateOn(pipeline: Pipeline, id: string, met: string[], started: string[]): StartCandidate[] {
  const { buildsets, items } = pipeline;
  const supports = met.filter((other) => !isLeftOut(rowOf(buildsets, other)));
  const below = new Set(supports.flatMap((other) => [...stackFrom(pipeline, other)]));

  // While an item is landing, it is not known whether its branch has it yet.
  const isUnsure = (buildset: Buildset): boolean =>
    keepsOthersWaiting(buildset) || buildset.phase === 'landing';
  if ([...below].some((other) => isUnsure(rowOf(buildsets, other)))) return [];

  const base = { testedOn: supports.at(-1), under: started.filter((other) => below.has(other)) };
  return [{ item: rowOf(items, id), base, supports, ahead: met.at(-1) }];
}

/** The items that meet none of those ahead of them. */
export function headsOfLanes(pipeline: Pipeline, table: LaneTable, queue: Queue): string[] {
  const heads = [];
  let taken: Lanes = [];

  for (const id of frontOf(pipeline, queue)) {
    if (!meet(taken, lanesIn(table, id))) heads.push(id);
    taken = joinLanes(taken, lanesIn(table, id));
    if (taken === 'all') break;
  }
  return heads;
}

/** The items behind this one that meet it, or that meet one of those followers that has a buildset. */
export function followersInLanes(pipeline: Pipeline, table: LaneTable, id: string): string[] {
  const followers = [];
  let reached = lanesIn(table, id);

  for (const other of walk(pipeline, rowOf(pipeline.links, id).behind, 'behind')) {
    if (!meet(reached, lanesIn(table, other))) continue;
    followers.push(other);
    if (pipeline.buildsets.has(other)) reached = joinLanes(reached, lanesIn(table, other));
  }
  return followers;
}

/** For each item of a queue, the nearest item ahead that it meets. */
export function nearestMet(table: LaneTable, ids: readonly string[]): (string | undefined)[] {
  const lastIn = new Map<string, number>();
  let lastInAll = -1;

  return ids.map((id, place) => {
    const lanes = lanesIn(table, id);
    const nearest =
      lanes === 'all' ? place - 1 : Math.max(lastInAll, ...lanes.map((name) => lastIn.get(name) ?? -1));

    if (lanes === 'all') lastInAll = place;
    else for (const name of lanes) lastIn.set(name, place);
    return ids[nearest];
  });
}

function* frontOf(pipeline: Pipeline, { head }: Queue): Generator<string> {
  let count = 0;
  for (const id of walk(pipeline, head, 'behind')) {
    if (count++ >= LOOK_AHEAD) return;
    yield id;
  }
}
