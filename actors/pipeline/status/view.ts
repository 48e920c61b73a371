/** Describes a pipeline for the status page and the API. */
import { commentsOn, merges, type PipelineSpec } from '../../../model/pipeline.ts';
import type { Standing } from '../../../model/progress.ts';
import { changesOf } from '../../../model/speculation.ts';
import type { ItemPhase, ItemStatus, PipelineStatus, QueueStatus } from '../../../model/status.ts';
import type { Inspect } from '../../../runtime/actor.ts';
import { itemState } from '../../queue-item/state.ts';
import { describeJobs } from '../../queue-item/view.ts';
import type { Buildset } from '../buildset.ts';
import { batchOf, findSpeculation, nameOf } from '../items.ts';
import { walk } from '../queue/order.ts';
import { failingNeedOf } from '../queue/speculation.ts';
import { windowOf } from '../queue/window.ts';
import { rowOf, type Queue, type QueueItem } from '../state.ts';
import type { PipelineTables, QueuePosition, StateWithStrategy } from '../strategy.ts';

export function describePipeline(state: StateWithStrategy, inspect: Inspect): PipelineStatus | undefined {
  const spec = state.settings.get()?.spec;
  if (!spec) return undefined;

  const queues = state.queues.values().sort((a, b) => a.number - b.number);
  const status = {
    name: spec.name,
    description: spec.description,
    manager: spec.manager,
    merges: merges(spec),
    commentsOn: commentsOn(spec),
    statusUrl: state.settings.get()?.statusUrl,
    queues: queues.map((queue) => describeQueue(state, inspect, spec, queue)),
    reporting: state.outboxes
      .entries()
      .filter(([id, { reports }]) => !state.items.has(reports[0]?.report.facts.item ?? id)).length,
    recent: state.recent.values().reverse(),
    keptOut: state.keptOut.values().reverse(),
    paused: state.paused.get(),
    disabled: state.disabled.get(),
  };
  return state.strategy.extendStatus(status, (id) => describeItem(state, inspect, id));
}

function describeQueue(
  state: StateWithStrategy,
  inspect: Inspect,
  spec: PipelineSpec,
  queue: Queue,
): QueueStatus {
  const window = windowOf(state, spec, queue.key);
  const ids = [...walk(state, queue.head, 'behind')];
  const positions = state.strategy.positionsOf(state, queue, ids, window);

  const items = ids.map((id, place) => ({
    ...describeItem(state, inspect, id),
    waitingFor: awaitedBy(state, id, positions[place] ?? {}),
  }));
  return { name: queue.name, window, items };
}

export function standingOf(
  state: PipelineTables,
  spec: PipelineSpec,
  { id, queue: key }: QueueItem,
): Standing {
  const phase = shownPhaseOf(state.buildsets.get(id));
  const queue = state.queues.get(key);
  if (!queue || !state.links.has(id)) return { phase, waitingFor: 'a merge freeze to end' };

  const ids = [...walk(state, queue.head, 'behind')];
  const index = ids.indexOf(id);
  const position = state.strategy.positionsOf(state, queue, ids, windowOf(state, spec, key))[index];
  const place = spec.manager === 'independent' ? undefined : index + 1;
  return { phase, place, waitingFor: awaitedBy(state, id, position ?? {}) };
}

function describeItem(state: StateWithStrategy, inspect: Inspect, id: string): ItemStatus {
  const { event, subjects, carried, enqueuedAtMs } = rowOf(state.items, id);
  const { testedOn } = findSpeculation(state, id) ?? {};

  // Each member of a batch shows the jobs that its last item runs.
  const members = batchOf(state, id);
  const runner = members.at(-1) ?? rowOf(state.items, id);
  const generation = findSpeculation(state, runner.id)?.generation;
  const actor = generation === undefined ? undefined : inspect({ state: itemState }, runner.actor);
  const current = actor?.test.get()?.generation === generation ? actor : undefined;

  return {
    id,
    event,
    subject: subjects[0],
    enqueuedAtMs,
    cycle: subjects.length > 1 ? changesOf(subjects) : undefined,
    carried: carried.length > 0 ? carried : undefined,
    phase: shownPhaseOf(state.buildsets.get(id)),
    testedOn: testedOn !== undefined && state.items.has(testedOn) ? testedOn : undefined,
    ...(members.length > 1 && { batch: members.map(nameOf) }),
    ...state.strategy.itemDetails(id),
    generation: rowOf(state.records, id).generation,
    buildset: current?.buildset.get(),
    jobs: current ? describeJobs(current, current.test.get()) : [],
  };
}

function shownPhaseOf(buildset: Buildset | undefined): ItemPhase {
  if (!buildset || buildset.phase === 'blocked' || buildset.phase === 'gathered') return 'waiting';
  return buildset.phase === 'riding' ? 'testing' : buildset.phase;
}

/** Completes "It waits for", unless the item's test is running. */
function awaitedBy(state: PipelineTables, id: string, position: QueuePosition): string | undefined {
  const item = rowOf(state.items, id);
  const phase = state.buildsets.get(id)?.phase;
  const name = (other = id): string => nameOf(rowOf(state.items, other));

  if (phase === 'blocked')
    return `${name(failingNeedOf(state, item))}, which it depends on and which is failing`;
  if (phase === 'landing') return 'the forge to merge it';
  if (phase && !['gathered', 'passed', 'failed'].includes(phase)) return undefined;

  if (state.paused.get()) return 'the pipeline to be resumed';
  if (phase === 'gathered') return 'more changes to join its batch';
  if (!phase)
    return state.strategy.awaitedBy(state, item, position) ?? `the test of ${name(position.base)} to start`;
  return position.ahead === undefined
    ? 'its reports to be made'
    : `${name(position.ahead)}, which is ahead of it`;
}
