/**
 * Which facts are spans. An event is a trace, with its items beneath it, and their work and builds beneath those.
 * Ids are derived from names, so the nodes of a cluster agree on them without a word.
 */
import { createHash } from 'node:crypto';

import { kindOf } from '../runtime/address.ts';
import type { Placed } from './metric.ts';

export interface Span {
  readonly traceId: string;
  /** A span that nothing hangs under needs none. */
  readonly spanId?: string;
  readonly parentId?: string;
  readonly name: string;
  /** It ends as it is told. */
  readonly durationMs: number;
  readonly hasFailed: boolean;
  readonly attributes: Readonly<Record<string, string | undefined>>;
}

const UNTROUBLED = ['SUCCESS', 'MERGED', 'NO_JOBS', 'DEQUEUED', 'SKIPPED', 'CANCELED'];

export function spanOf(fact: Placed): Span | undefined {
  const { event, tenant, pipeline } = fact;
  const own = event === undefined ? undefined : ownPartOf(fact, event);
  if (!own || event === undefined) return undefined;

  // So a trace is found by the id that the log and the pages show.
  const traceId = /^[\da-f]{32}$/.test(event) ? event : digestOf(event, 32);
  return { ...own, traceId, attributes: { zuul_event_id: event, tenant, pipeline, ...own.attributes } };
}

function ownPartOf(fact: Placed, event: string): Omit<Span, 'traceId'> | undefined {
  switch (fact.type) {
    case 'event-forwarded': {
      const attributes = { connection: fact.connection, subject: fact.label };
      return {
        spanId: idOf(event),
        name: `event ${fact.eventType}`,
        durationMs: fact.sinceReceivedMs,
        hasFailed: false,
        attributes,
      };
    }

    case 'item-left':
      return {
        spanId: idOf(fact.item),
        name: `item ${fact.pipeline ?? ''}`,
        durationMs: fact.residentMs,
        // A timer's or an operator's event has no span.
        parentId: fact.sinceReceivedMs === undefined ? undefined : idOf(event),
        hasFailed: !UNTROUBLED.includes(fact.result),
        attributes: { change: fact.label, result: fact.result },
      };

    case 'build-ended':
      return {
        parentId: idOf(fact.item),
        name: `build ${fact.job}`,
        durationMs: fact.durationMs ?? 0,
        hasFailed: !UNTROUBLED.includes(fact.result),
        attributes: { build: fact.build, project: fact.project, result: fact.result },
      };

    case 'work-done':
      return workSpanOf(fact, event);
    default:
      return undefined;
  }
}

/** Polls and what is said to executors are left out: the first belong to no event, and builds stand for the second. */
function workSpanOf(
  { requester, worker, request, durationMs, outcome }: Placed<'work-done'>,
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

function idOf(name: string): string {
  return digestOf(name, 16);
}

function digestOf(text: string, length: number): string {
  return createHash('sha256').update(text).digest('hex').slice(0, length);
}
