/** Renders traces, actors and dead letters as lines for the terminal. */
import { formatLatency } from '../../model/values/duration.ts';
import type { CellJson, DeadLetterJson, EventJson, TraceEntry } from '../../web/api/shapes/tracing.ts';
import { nameOfActor, shortId, stepsOf, type TraceStep } from '../../web/tracing/names.ts';
import { pluralize } from '../../web/wording.ts';

export function traceLines(entries: readonly TraceEntry[], withBodies: boolean): string[] {
  const events = [...new Set(entries.map(({ event }) => event))];

  return events.flatMap((event) => {
    const steps = stepsOf(entries.filter((entry) => entry.event === event));
    return [
      `Event ${event}, ${new Date(steps[0]?.time ?? 0).toISOString()}`,
      ...steps.flatMap((step) => messageLines(formatLatency(step.atMs).padStart(9), step, withBodies)),
    ];
  });
}

export function tailLines(entry: TraceEntry, withBodies: boolean): string[] {
  const prefix = `${new Date(entry.time).toISOString().slice(11, -1)} ${shortId(entry.event)}`;
  return messageLines(prefix, entry, withBodies);
}

function messageLines(prefix: string, step: TraceEntry & Partial<TraceStep>, withBodies: boolean): string[] {
  const { from, to, type, latencyMs, node, body, cause_event: causeEvent } = step;
  const route = `${nameOfActor(from)} → ${nameOfActor(to)}`;
  const latency = latencyMs === undefined ? '' : `+${formatLatency(latencyMs)}`;
  const cause = causeEvent === undefined ? '' : `  caused in ${causeEvent}`;

  const line = `${prefix}  ${route.padEnd(42)} ${type.padEnd(20)} ${latency.padStart(9)}  on ${shortId(node ?? '?')}${cause}`;
  return withBodies
    ? [line, `           ${body === undefined ? '(Its body is for admins.)' : JSON.stringify(body)}`]
    : [line];
}

export function eventLines(events: readonly EventJson[]): string[] {
  return events.map(({ event, time, about }) => `${new Date(time).toISOString()}  ${event}  ${about}`);
}

export function cellLines(cells: readonly CellJson[]): string[] {
  return cells.flatMap(({ cell, node, mailbox, actors }) => {
    const below = (parent: string, indent: string): string[] =>
      actors
        .filter((actor) => actor.parent === parent)
        .flatMap(({ address, about }) => [
          `${indent}${address}  ${about ?? ''}`.trimEnd(),
          ...below(address, `${indent}  `),
        ]);

    const owner =
      node === null ? 'no owner answers' : `on ${shortId(node)}, ${pluralize(mailbox, 'message')} waiting`;
    return [`${cell}: ${owner}`, ...below(cell, '  ')];
  });
}

export function deadLetterLines(letters: readonly DeadLetterJson[]): string[] {
  return letters.flatMap(({ id, time, type, to, error, may_retry: mayRetry }) => [
    `${new Date(time).toISOString()}  ${id}  ${type} to ${nameOfActor(to)}${mayRetry ? '' : ', which has ended'}`,
    `  ${error}`,
  ]);
}
