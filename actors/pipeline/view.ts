/** Describes a pipeline to people. */
import { merges, type PipelineSpec } from '../../model/pipeline.ts';
import { changesOf } from '../../model/speculation.ts';
import type { ItemPhase, ItemStatus, PipelineStatus, QueueStatus } from '../../model/status.ts';
import type { Inspect } from '../../runtime/actor.ts';
import { itemState } from '../queue-item/state.ts';
import { describeJobs } from '../queue-item/view.ts';
import { batchOf, nameOf } from './entries.ts';
import { nearestMet } from './lanes.ts';
import { walk } from './queues.ts';
import { rowOf, type PipelineState, type Queue, type Test } from './state.ts';
import { waitOf } from './waits.ts';
import { windowOf } from './window.ts';

const SHOWN_AS = { blocked: 'waiting', gathered: 'waiting', riding: 'testing' } as const;

export function describePipeline(state: PipelineState, inspect: Inspect): PipelineStatus | undefined {
  const spec = state.settings.get()?.spec;
  if (!spec) return undefined;

  const queues = state.queues.values().sort((a, b) => a.number - b.number);
  const { freezes } = state.calendar.get();
  return {
    name: spec.name,
    description: spec.description,
    manager: spec.manager,
    merges: merges(spec),
    queues: [
      ...queues.map((queue) => describeQueue(state, inspect, spec, queue)),
      ...describeParked(state, inspect),
    ],
    reporting: state.outboxes
      .entries()
      .filter(([id, { reports }]) => !state.entries.has(reports[0]?.report.facts.item ?? id)).length,
    recent: state.recent.values().reverse(),
    keptOut: state.keptOut.values().reverse(),
    paused: state.paused.get(),
    disabled: state.disabled.get(),
    ...(freezes.length > 0 && { freezes }),
  };
}

function describeQueue(
  state: PipelineState,
  inspect: Inspect,
  spec: PipelineSpec,
  queue: Queue,
): QueueStatus {
  const window = windowOf(state, spec, queue.key);
  const ids = [...walk(state, queue.head, 'behind')];
  const nearest = nearestMet(state, ids);

  const items = ids.map((id, place): ItemStatus => {
    const exceededWindow = window > 0 && place >= window && !queue.hasLanes ? window : undefined;
    const waitingFor = waitOf(state, id, { ahead: nearest[place], exceededWindow, hasLanes: queue.hasLanes });
    return { ...describeItem(state, inspect, id), waitingFor };
  });
  return { name: queue.name, window, items };
}

/** They are in no queue, and are shown as one. */
function describeParked(state: PipelineState, inspect: Inspect): QueueStatus[] {
  const items = state.parked
    .entries()
    .sort(([, a], [, b]) => a.number - b.number)
    .map(([id, { awaited }]) => ({
      ...describeItem(state, inspect, id),
      waitingFor: awaited,
      isFrozen: true,
    }));
  return items.length > 0 ? [{ name: 'frozen', window: 0, items }] : [];
}

function describeItem(state: PipelineState, inspect: Inspect, id: string): ItemStatus {
  const { event, subjects, carried, enqueuedAtMs } = rowOf(state.entries, id);
  const [test, known] = [state.tests.get(id), state.lanes.get(id)];

  // A rider shows the jobs of its batch.
  const members = batchOf(state, id);
  const runner = members.at(-1) ?? rowOf(state.entries, id);
  const item = test && inspect({ state: itemState }, runner.actor);
  const itemTest = item?.test.get();
  const current = itemTest?.generation === state.tests.get(runner.id)?.generation ? item : undefined;

  return {
    id,
    event,
    subject: subjects[0],
    enqueuedAtMs,
    cycle: subjects.length > 1 ? changesOf(subjects) : undefined,
    carried: carried.length > 0 ? carried : undefined,
    phase: phaseOf(test),
    testedOn: test?.testedOn !== undefined && state.entries.has(test.testedOn) ? test.testedOn : undefined,
    ...(members.length > 1 && { batch: members.map(nameOf) }),
    ...(known && known.state !== 'asked' && known.lanes !== 'all' && { lanes: known.lanes }),
    generation: rowOf(state.tallies, id).generation,
    buildset: current?.buildset.get(),
    jobs: current ? describeJobs(current, itemTest) : [],
  };
}

function phaseOf({ phase = 'blocked' }: Partial<Test> = {}): ItemPhase {
  return phase === 'blocked' || phase === 'gathered' || phase === 'riding' ? SHOWN_AS[phase] : phase;
}
