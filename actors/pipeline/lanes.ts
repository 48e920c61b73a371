/** In a queue with lanes, an item waits only for those ahead whose lanes meet its own, and follows only them. */
import { projectKey } from '../../model/change.ts';
import { observe } from '../../model/facts.ts';
import { joinLanes, meet, type Lanes } from '../../model/lanes.ts';
import { changesOf } from '../../model/speculation.ts';
import { mergerQueue } from '../addresses.ts';
import { walk } from './queues.ts';
import { rowOf, type Entry, type Pipeline, type PipelineState } from './state.ts';

/** An item further back than this waits its turn, whatever its lanes. */
const LOOK_AHEAD = 1000;

/** Until they are settled, it meets every other item. */
export function lanesIn({ lanes }: Pick<PipelineState, 'lanes'>, id: string): Lanes {
  const known = lanes.get(id);
  return known?.state === 'settled' ? known.lanes : 'all';
}

export function askForLanes(pipeline: Pipeline, { id, queue, subjects, event }: Entry): void {
  const changes = changesOf(subjects).flatMap((change) => {
    const laneMap = pipeline.members.get(projectKey(change))?.laneMap;
    return laneMap ? { change, laneMap } : [];
  });
  if (!pipeline.queues.get(queue)?.hasLanes || changes.length < subjects.length) return;

  pipeline.lanes.set(id, { state: 'asked' });
  pipeline.context.request(mergerQueue(pipeline.tenant), { type: 'survey', item: id, changes }, event);
}

export function takeLanes(pipeline: Pipeline, id: string, lanes: Lanes): void {
  const entry = pipeline.entries.get(id);
  if (!entry) return;

  pipeline.lanes.set(id, { state: 'found', lanes });
  pipeline.stirred.add(entry.queue);
  observe(pipeline.context, { type: 'lanes-found', meets: lanes === 'all' ? 'all' : 'some' });
}

/** Call in the queue's order. An item takes on the lanes of what it needs, and so always meets that. */
export function settleLanes(pipeline: Pipeline, id: string): boolean {
  const known = pipeline.lanes.get(id);
  if (known?.state !== 'found') return known?.state !== 'asked';

  const needs = rowOf(pipeline.entries, id).needs.filter((need) => pipeline.entries.has(need));
  const lanes = needs.map((need) => lanesIn(pipeline, need)).reduce(joinLanes, known.lanes);
  pipeline.lanes.set(id, { state: 'settled', lanes });
  return true;
}

export function* frontOf(state: Pick<PipelineState, 'links' | 'queues'>, key: string): Generator<string> {
  let count = 0;
  for (const id of walk(state, state.queues.get(key)?.head, 'behind')) {
    if (count++ >= LOOK_AHEAD) return;
    yield id;
  }
}

/** The items that meet none of those ahead of them. */
export function headsOfLanes(pipeline: Pipeline, key: string): string[] {
  const heads = [];
  let taken: Lanes = [];

  for (const id of frontOf(pipeline, key)) {
    if (!meet(taken, lanesIn(pipeline, id))) heads.push(id);
    taken = joinLanes(taken, lanesIn(pipeline, id));
    if (taken === 'all') break;
  }
  return heads;
}

/** The items behind one that meet it, or meet one of those that has a test. */
export function followersInLanes(pipeline: Pipeline, id: string): string[] {
  const followers = [];
  let reached = lanesIn(pipeline, id);

  for (const other of walk(pipeline, rowOf(pipeline.links, id).behind, 'behind')) {
    if (!meet(reached, lanesIn(pipeline, other))) continue;
    followers.push(other);
    if (pipeline.tests.has(other)) reached = joinLanes(reached, lanesIn(pipeline, other));
  }
  return followers;
}

/** For each of the items, which are in their order, the nearest one ahead that it meets. */
export function nearestMet(
  state: Pick<PipelineState, 'lanes'>,
  ids: readonly string[],
): (string | undefined)[] {
  const lastIn = new Map<string, number>();
  let lastInAll = -1;

  return ids.map((id, place) => {
    const lanes = lanesIn(state, id);
    const nearest =
      lanes === 'all' ? place - 1 : Math.max(lastInAll, ...lanes.map((name) => lastIn.get(name) ?? -1));

    if (lanes === 'all') lastInAll = place;
    else for (const name of lanes) lastIn.set(name, place);
    return ids[nearest];
  });
}
