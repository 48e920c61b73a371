/** Starts the tests that the window allows, each once it is known what those ahead leave it. */
import { joinLanes, meet, type Lanes } from '../../model/lanes.ts';
import { batchesAllow, gathers, launchDueBatches } from './batches.ts';
import { frontOf, lanesIn, settleLanes } from './lanes.ts';
import {
  failingNeedOf,
  groundOf,
  isSteppedAround,
  stackFrom,
  startTest,
  type Footing,
} from './speculation.ts';
import { rowOf, update, type Entry, type Pipeline, type Test } from './state.ts';
import { windowOf } from './window.ts';

/** In a lane, an item merges all that it is tested on by itself. This bounds that, whatever the window. */
const MAX_LANE_WINDOW = 100;

export function startTests(pipeline: Pipeline, key: string): void {
  const window = windowOf(pipeline, pipeline.spec, key) || Infinity;

  if (pipeline.queues.get(key)?.hasLanes) startInLanes(pipeline, key, Math.min(window, MAX_LANE_WINDOW));
  else startInLine(pipeline, key, window);
  launchDueBatches(pipeline, key);
}

function startInLine(pipeline: Pipeline, key: string, window: number): void {
  const { queues, tests } = pipeline;

  for (let queue = queues.get(key); queue?.frontier && queue.started < window; queue = queues.get(key)) {
    const entry = rowOf(pipeline.entries, queue.frontier);
    const { ahead, behind } = rowOf(pipeline.links, entry.id);
    const testedOn = groundOf(pipeline, entry.id);

    const grounds = testedOn === undefined ? [] : [testedOn];
    if (grounds.some((id) => keepsWaiting(rowOf(tests, id)))) return;
    if (!batchesAllow(pipeline, entry, grounds, ahead)) return;

    update(queues, key, { frontier: behind });
    begin(pipeline, entry, { testedOn });
  }
}

/** The window counts for each item the items ahead that it meets. */
function startInLanes(pipeline: Pipeline, key: string, window: number): void {
  const started: string[] = [];
  let waiting: Lanes = [];

  for (const id of frontOf(pipeline, key)) {
    const isSettled = settleLanes(pipeline, id);
    const lanes = lanesIn(pipeline, id);
    const met = (): string[] => started.filter((other) => meet(lanes, lanesIn(pipeline, other)));

    if (
      pipeline.tests.has(id) ||
      (isSettled && !meet(lanes, waiting) && startInLane(pipeline, id, met(), started, window))
    )
      started.push(id);
    else waiting = joinLanes(waiting, lanes);
    if (waiting === 'all') return;
  }
}

function startInLane(
  pipeline: Pipeline,
  id: string,
  met: string[],
  started: string[],
  window: number,
): boolean {
  const { tests } = pipeline;
  const entry = rowOf(pipeline.entries, id);
  const grounds = met.filter((other) => !isSteppedAround(rowOf(tests, other)));
  const below = new Set(grounds.flatMap((other) => [...stackFrom(pipeline, other)]));

  // While one is landing, it is not known whether its branch has it yet.
  const isUnsure = (test: Test): boolean => keepsWaiting(test) || test.phase === 'landing';
  if (met.length >= window || [...below].some((other) => isUnsure(rowOf(tests, other)))) return false;
  if (!batchesAllow(pipeline, entry, grounds, met.at(-1))) return false;

  begin(pipeline, entry, { testedOn: grounds.at(-1), under: started.filter((other) => below.has(other)) });
  return true;
}

function keepsWaiting({ phase, holdsFollowing = false }: Test): boolean {
  return phase === 'preparing' || holdsFollowing;
}

function begin(pipeline: Pipeline, entry: Entry, footing: Omit<Footing, 'gathers'>): void {
  const { queues, tests } = pipeline;
  update(queues, entry.queue, { started: rowOf(queues, entry.queue).started + 1 });

  if (failingNeedOf(pipeline, entry) === undefined)
    startTest(pipeline, entry, { ...footing, gathers: gathers(pipeline, entry) });
  else tests.set(entry.id, { generation: 0, phase: 'blocked', future: [], modes: [], merges: [] });
}
