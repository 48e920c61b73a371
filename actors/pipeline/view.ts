/** Describes a pipeline to people. */
import type { PipelineSpec } from '../../model/pipeline.ts';
import { changesOf } from '../../model/speculation.ts';
import type { ItemStatus, PipelineStatus, QueueStatus } from '../../model/status.ts';
import type { Inspect } from '../../runtime/actor.ts';
import { itemState } from '../queue-item/state.ts';
import { describeJobs } from '../queue-item/view.ts';
import { nameOf } from './entries.ts';
import { walk } from './queues.ts';
import { failingNeedOf, groundOf } from './speculation.ts';
import { rowOf, type Entry, type PipelineState, type Queue } from './state.ts';
import { windowOf } from './window.ts';

export function describePipeline(state: PipelineState, inspect: Inspect): PipelineStatus | undefined {
  const spec = state.settings.get()?.spec;
  if (!spec) return undefined;

  const queues = state.queues.values().sort((a, b) => a.number - b.number);
  return {
    name: spec.name,
    description: spec.description,
    manager: spec.manager,
    queues: queues.map((queue) => describeQueue(state, inspect, spec, queue)),
    reporting: state.outboxes
      .entries()
      .filter(([id, { reports }]) => !state.entries.has(reports[0]?.report.facts.item ?? id)).length,
    recent: state.recent.values().reverse(),
    keptOut: state.keptOut.values().reverse(),
    paused: state.paused.get(),
    disabled: state.disabled.get(),
  };
}

function describeQueue(
  state: PipelineState,
  inspect: Inspect,
  spec: PipelineSpec,
  queue: Queue,
): QueueStatus {
  const window = windowOf(state, spec, queue.key);

  const items = [...walk(state, queue.head, 'behind')].map((id, place): ItemStatus => {
    const entry = rowOf(state.entries, id);
    const { event, subjects, carried, enqueuedAtMs } = entry;
    const test = state.tests.get(id);
    const item = test && inspect({ state: itemState }, entry.actor);
    const itemTest = item?.test.get();
    const current = itemTest?.generation === test?.generation ? item : undefined;

    return {
      id,
      event,
      subject: subjects[0],
      enqueuedAtMs,
      cycle: subjects.length > 1 ? changesOf(subjects) : undefined,
      carried: carried.length > 0 ? carried : undefined,
      phase: !test || test.phase === 'blocked' ? 'waiting' : test.phase,
      waitingFor: waitOf(state, entry, window > 0 && place >= window ? window : undefined),
      testedOn: test?.testedOn !== undefined && state.entries.has(test.testedOn) ? test.testedOn : undefined,
      generation: rowOf(state.tallies, id).generation,
      buildset: current?.buildset.get(),
      jobs: current ? describeJobs(current, itemTest) : [],
    };
  });
  return { name: queue.name, window, items };
}

/** Completes "It waits for". */
function waitOf(state: PipelineState, entry: Entry, exceededWindow: number | undefined): string | undefined {
  const name = (id: string | undefined): string => nameOf(rowOf(state.entries, id ?? entry.id));
  const test = state.tests.get(entry.id);
  const { ahead } = rowOf(state.links, entry.id);

  if (test?.phase === 'blocked')
    return `${name(failingNeedOf(state, entry))}, which it depends on and which is failing`;
  if (test?.phase === 'landing') return 'the forge to merge it';
  if (test && !test.verdict) return undefined;

  if (state.paused.get()) return 'the pipeline to be resumed';
  if (test) return ahead === undefined ? 'its reports to be made' : `${name(ahead)}, which is ahead of it`;
  if (exceededWindow !== undefined) return `room in the window of ${exceededWindow}`;

  const ground = groundOf(state, entry.id);
  const isHeld = ground !== undefined && state.tests.get(ground)?.holdsFollowing;
  return isHeld
    ? `a job of ${name(ground)} that holds following changes`
    : `the test of ${name(ground)} to start`;
}
