/**
 * Turns facts into spans. An event is a trace, with its items beneath it, and their work and builds beneath those. Ids
 * are derived from names, so all nodes agree on them without coordinating.
 */
import { createHash } from 'node:crypto';

import { kindOf } from '../runtime/address.ts';
import type { EmittedFact } from './metric.ts';

export interface Span {
  readonly traceId: string;
  /** Only a span that has children needs an id of its own. */
  readonly spanId?: string;
  readonly parentId?: string;
  readonly name: string;
  /** The span ends at the moment when its fact is emitted. */
  readonly durationMs: number;
  readonly hasFailed: boolean;
  readonly attributes: Readonly<Record<string, string | undefined>>;
}

const NOT_FAILURES = ['SUCCESS', 'MERGED', 'NO_JOBS', 'DEQUEUED', 'SKIPPED', 'CANCELED'];

export function spanOf(fact: EmittedFact): Span | undefined {
  const { event, tenant, pipeline } = fact;
  const partial = event === undefined ? undefined : partialSpanOf(fact, event);
  if (!partial || event === undefined) return undefined;

  // The event's id is the trace's id, so that a trace can be found by the id that logs and pages show.
  const traceId = /^[\da-f]{32}$/.test(event) ? event : idOf(event, 32);
  const attributes = { zuul_event_id: event, tenant, pipeline, ...partial.attributes };
  return { ...partial, traceId, attributes };
}

function partialSpanOf(fact: EmittedFact, event: string): Omit<Span, 'traceId'> | undefined {
  switch (fact.type) {
    case 'event-forwarded':
      return {
        spanId: idOf(event),
        name: `event ${fact.eventType}`,
        durationMs: fact.sinceReceivedMs,
        hasFailed: false,
        attributes: { connection: fact.connection, subject: fact.label },
      };

    case 'item-left':
      return {
        spanId: idOf(fact.item),
        name: `item ${fact.pipeline ?? ''}`,
        durationMs: fact.residentMs,
        // An event from a timer or an operator has no span that could be the parent.
        parentId: fact.sinceReceivedMs === undefined ? undefined : idOf(event),
        hasFailed: !NOT_FAILURES.includes(fact.result),
        attributes: { change: fact.label, result: fact.result },
      };

    case 'build-ended':
      return {
        parentId: idOf(fact.item),
        name: `build ${fact.job}`,
        durationMs: fact.durationMs ?? 0,
        hasFailed: !NOT_FAILURES.includes(fact.result),
        attributes: { build: fact.build, project: fact.project, result: fact.result },
      };

    case 'work-done':
      return workSpanOf(fact, event);
    default:
      return undefined;
  }
}

/** Polls get no span, as they belong to no event. Nor do a build's requests, which the build's own span covers. */
function workSpanOf(
  { requester, worker, request, durationMs, outcome }: EmittedFact<'work-done'>,
  event: string,
): Omit<Span, 'traceId'> | undefined {
  if (request === 'poll' || kindOf(requester) === 'build') return undefined;

  const item = /^queue-item\/(\w+)@/.exec(requester)?.[1];
  return {
    parentId: idOf(item ?? event),
    name: `${worker} ${request}`,
    durationMs,
    hasFailed: outcome === 'failed',
    attributes: {},
  };
}

/** Derives an id from a name. A span's id has 16 digits, and a trace's has 32. */
function idOf(name: string, digits = 16): string {
  return createHash('sha256').update(name).digest('hex').slice(0, digits);
}
