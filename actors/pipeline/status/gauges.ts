/** Measures a pipeline for monitoring. */
import type { Gauges } from '../../../model/facts.ts';
import { targetOf, type Subject } from '../../../model/speculation.ts';
import type { CellActivity } from '../../../runtime/actor.ts';
import { countOf } from '../../collections.ts';
import { metricNameOf, queueFor } from '../projects.ts';
import { walk } from '../queue/order.ts';
import { windowOf } from '../queue/window.ts';
import { rowOf, type PipelineState } from '../state.ts';
import type { Pipeline, StateWithStrategy } from '../strategy.ts';

type Configured = PipelineState & Pick<Pipeline, 'spec'>;

export function pipelineGauges(state: StateWithStrategy, { nowMs, waiting }: CellActivity): Gauges[] {
  const spec = state.settings.get()?.spec;
  if (!spec) return [];

  const pipeline = { ...state, spec };
  const { bars, setAside } = state.strategy.countBars();
  const triggers = countOf(waiting, 'offer', 'change-updated', 'branch-moved', 'superseded');
  const commands = countOf(waiting, 'command', 'configure', 'retire');

  const whole: Gauges = {
    type: 'pipeline-level',
    changes: state.changeCount.get(),
    window: windowOf(state, spec, ''),
    isPaused: state.paused.get(),
    freezes: bars,
    frozenItems: setAside,
    stalledMs: state.queues
      .values()
      .reduce((most, { movedAtMs = nowMs }) => Math.max(most, nowMs - movedAtMs), 0),
    triggers,
    commands,
    results: waiting.length - triggers - commands,
  };

  return [
    whole,
    ...queueGauges(pipeline),
    ...state.items.values().flatMap(({ subjects }) => subjects.map((subject) => projectGauge(subject, 1))),
    // These bring a project's gauge down to zero, even if it was another node that sent it last.
    ...state.recent.values().map(({ subject }) => projectGauge(subject, 0)),
  ];
}

/** Queues that were emptied lately are measured too, since they keep their windows. */
function queueGauges(pipeline: Configured): Gauges[] {
  const { spec, queues, items, recent } = pipeline;
  if (spec.manager !== 'dependent') return [];

  const subjectsIn = (key: string) =>
    [...walk(pipeline, queues.get(key)?.head, 'behind')].flatMap((id) => rowOf(items, id).subjects);
  const samples = new Map<string, Subject | undefined>([
    ...recent.values().map(({ subject }) => [queueFor(pipeline, subject).key, subject] as const),
    ...queues.values().map(({ key, head = '' }) => [key, items.get(head)?.subjects[0]] as const),
  ]);

  return [...samples].map(([key, subject]) => ({
    type: 'queue-level',
    ...(subject && metricNameOf(pipeline, subject)),
    changes: subjectsIn(key).length,
    window: windowOf(pipeline, spec, key),
  }));
}

function projectGauge(subject: Subject, changes: number): Gauges {
  return { type: 'project-level', ...targetOf(subject), changes };
}
