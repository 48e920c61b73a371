/** The routes that find events and return the messages that they caused. */
import { z } from 'zod';

import { RequestCache } from '../../request-cache.ts';
import { searchEvents, type EventQuery, type FoundEvent } from '../../tracing/search.ts';
import { entriesMatching, entriesOfEvent, type Viewer } from '../../tracing/visibility.ts';
import { readEndpoint, type Call, type Endpoint } from '../endpoint.ts';
import { eventOf, EventStream } from '../event-stream.ts';
import { text } from '../query.ts';
import type { WebServices } from '../services.ts';
import { eventShape, traceEntryShape, type TraceEntry } from '../shapes/tracing.ts';

const MAX_EVENTS_LISTED = 100;
const MAX_EVENTS_READ = 20;
/** Each event that is being read takes a NATS consumer, and gating needs those too. */
const MAX_EVENTS_AT_ONCE = 100;
const MAX_ENTRIES_OF_AN_ACTOR = 1000;

const eventsQuery = z.object({
  event: text.optional(),
  change: text.optional().describe('Its number or name, or PROJECT# and either.'),
  build: text.optional().describe('Its uuid.'),
});

const actor = text
  .optional()
  .describe("A part of an actor's or worker's address, or of its name as it is shown.");

const traceQuery = eventsQuery
  .extend({ actor })
  .refine((query) => Object.values(query).filter(Boolean).length === 1, {
    path: ['event'],
    error: 'give this, as an item in the status has it, or else one of "change", "build" and "actor"',
  });

const tailQuery = z.object({ event: text.optional(), actor, type: text.optional() });

export function traceEndpoints({ tracing, tenants, statuses, history }: WebServices): Endpoint[] {
  const latest = new RequestCache(
    () => tracing.latest(),
    () => 500,
  );

  const ofEvent = new RequestCache((event) => tracing.read(event), undefined, MAX_EVENTS_AT_ONCE);

  async function viewerOf({ caller, tenant }: Call): Promise<Viewer> {
    const isAdmin = (await caller.rightsIn(tenant))('admin');
    const projects = await tenants.projectsOf(tenant);
    return { tenant, projects, isAdmin, isSiteAdmin: await caller.isSiteAdmin() };
  }

  async function findEvents(viewer: Viewer, query: EventQuery): Promise<FoundEvent[]> {
    const status = await statuses.get(viewer.tenant).catch(() => undefined);
    return searchEvents({ viewer, status, history, latest: await latest.get() }, query);
  }

  async function findEntries(viewer: Viewer, query: z.output<typeof traceQuery>): Promise<TraceEntry[]> {
    if (query.actor !== undefined)
      return entriesMatching(viewer, await latest.get(), query).slice(-MAX_ENTRIES_OF_AN_ACTOR);

    const exact = query.event === undefined ? [] : await entriesOf(viewer, [query.event.trim()]);
    if (exact.length > 0) return exact;

    // The user may have given only a prefix of the id.
    const byPrefix = query.event === undefined ? [] : entriesMatching(viewer, await latest.get(), query);
    const found = await findEvents(viewer, query).catch((error: unknown) => {
      if (query.event === undefined) throw error;
      return [];
    });
    const events = [...found, ...byPrefix].map(({ event }) => event);
    return entriesOf(viewer, events);
  }

  async function entriesOf(viewer: Viewer, events: readonly string[]): Promise<TraceEntry[]> {
    const some = [...new Set(events)].filter(Boolean).slice(0, MAX_EVENTS_READ);
    const traces = await Promise.all(some.map((event) => ofEvent.get(event)));
    return traces.flatMap((records) => entriesOfEvent(viewer, records)).sort((a, b) => a.time - b.time);
  }

  return [
    readEndpoint('trace', {
      query: traceQuery,
      answer: z.array(traceEntryShape),
      summary: "The messages of an event, a change or a build, or an actor's latest. Oldest first.",
      handle: async (call) => findEntries(await viewerOf(call), call.query),
    }),
    readEndpoint('trace/events', {
      query: eventsQuery,
      answer: z.array(eventShape),
      summary: 'The latest events, or those of a change or a build.',
      async handle(call) {
        const events = await findEvents(await viewerOf(call), call.query);
        return events.slice(0, MAX_EVENTS_LISTED).map(({ event, time, about }) => ({ event, time, about }));
      },
    }),
    readEndpoint('trace/tail', {
      query: tailQuery,
      answer: 'text/event-stream',
      summary: 'Messages as they are handled. Each event holds a list of them.',
      async handle(call) {
        const viewer = await viewerOf(call);
        const stream = new EventStream(call, viewer.isAdmin ? 'admin' : 'read');

        const cancel = tracing.tail((records) => {
          const entries = entriesMatching(viewer, records, call.query);
          if (entries.length > 0) stream.send(eventOf('messages', JSON.stringify(entries)));
        });
        stream.onClose(cancel);
        return stream.response;
      },
    }),
  ];
}
