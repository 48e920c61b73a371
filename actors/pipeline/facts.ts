/** What a pipeline tells monitoring. */
import type { EventTimes } from '../../model/event.ts';
import { observe, type Level } from '../../model/facts.ts';
import { targetOf, type Subject } from '../../model/speculation.ts';
import type { ItemResult } from '../../model/status.ts';
import type { Moment } from '../../runtime/actor.ts';
import { countOf } from '../collections.ts';
import { nameOf } from './entries.ts';
import { placeOf, queueNameOf } from './placement.ts';
import { walk } from './queues.ts';
import { rowOf, type Entry, type Pipeline, type PipelineState } from './state.ts';
import { windowOf } from './window.ts';

type Configured = PipelineState & Pick<Pipeline, 'spec'>;

export function observeEntry({ context }: Pipeline, times: EventTimes | undefined): void {
  observe(context, {
    type: 'item-entered',
    sinceReceivedMs: times && context.nowMs - times.receivedAtMs,
    sinceForwardedMs: times && context.nowMs - times.forwardedAtMs,
  });
}

export function observeDeparture(pipeline: Pipeline, entry: Entry, result: ItemResult): void {
  const { context } = pipeline;
  const { id, event, subjects, enqueuedAtMs, receivedAtMs } = entry;
  const residentMs = context.nowMs - enqueuedAtMs;
  const sinceReceivedMs = receivedAtMs === undefined ? undefined : context.nowMs - receivedAtMs;

  const item = {
    item: id,
    label: nameOf(entry),
    changes: subjects.length,
    ...queueNameOf(pipeline, subjects[0]),
  };
  observe(context, { type: 'item-left', ...item, result, residentMs, sinceReceivedMs }, event);
  for (const subject of subjects)
    observe(context, { type: 'change-left', ...targetOf(subject), residentMs }, event);
}

export function pipelineLevels(state: PipelineState, { nowMs, waiting }: Moment): Level[] {
  const spec = state.settings.get()?.spec;
  if (!spec) return [];

  const pipeline = { ...state, spec };
  const entries = state.entries.values();
  const triggers = countOf(waiting, 'offer', 'change-updated', 'branch-moved', 'superseded');
  const commands = countOf(waiting, 'command', 'configure', 'retire');

  const whole: Level = {
    type: 'pipeline-level',
    changes: state.changeCount.get(),
    window: windowOf(state, spec, ''),
    isPaused: state.paused.get(),
    freezes: state.calendar.get().freezes.filter(({ isOn }) => isOn).length,
    frozenItems: state.parked.size,
    stalledMs: state.queues
      .values()
      .reduce((most, { movedAtMs = nowMs }) => Math.max(most, nowMs - movedAtMs), 0),
    ...{ triggers, commands, results: waiting.length - triggers - commands },
  };

  return [
    whole,
    ...queueLevels(pipeline),
    ...entries.flatMap(({ subjects }) => subjects.map((subject) => projectLevel(subject, 1))),
    // So that a gauge comes down to zero even if it was another node that sent it last.
    ...state.recent.values().map(({ subject }) => projectLevel(subject, 0)),
  ];
}

/** Those that were emptied lately are there too, with the windows that they keep. */
function queueLevels(pipeline: Configured): Level[] {
  const { spec, queues, entries, recent } = pipeline;
  if (spec.manager !== 'dependent') return [];

  const subjectsIn = (key: string) =>
    [...walk(pipeline, queues.get(key)?.head, 'behind')].flatMap((id) => rowOf(entries, id).subjects);
  const samples = new Map<string, Subject | undefined>([
    ...recent.values().map(({ subject }) => [placeOf(pipeline, subject).key, subject] as const),
    ...queues.values().map(({ key, head = '' }) => [key, entries.get(head)?.subjects[0]] as const),
  ]);

  return [...samples].map(([key, subject]) => ({
    type: 'queue-level',
    ...(subject && queueNameOf(pipeline, subject)),
    changes: subjectsIn(key).length,
    window: windowOf(pipeline, spec, key),
  }));
}

function projectLevel(subject: Subject, changes: number): Level {
  return { type: 'project-level', ...targetOf(subject), changes };
}
