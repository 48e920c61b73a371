/** Which messages someone may see from within a tenant, and how much of them. */
import { z } from 'zod';

import { cellOf, kindOf, namesOf } from '../../runtime/address.ts';
import type { TraceRecord } from '../../runtime/envelope.ts';
import type { TraceEntry } from '../api/shapes/tracing.ts';
import type { Projects } from '../site.ts';

const forgeEvent = z.object({
  event: z.object({
    type: z.string(),
    connection: z.string(),
    project: z.string(),
    ref: z.string().optional(),
    number: z.number().optional(),
    change: z.object({ label: z.string() }).optional().catch(undefined),
  }),
});

/** Nothing, for a worker or an actor that all tenants share. */
export function tenantOf(actor: string): string | undefined {
  const cell = cellOf(actor);
  return ['tenant', 'pipeline'].includes(kindOf(cell)) ? namesOf(cell)[0] : undefined;
}

/** What a forge's event was, if this is the message with which it reached a tenant. */
export function forgeEventIn({
  type,
  to,
  body,
}: TraceRecord): z.output<typeof forgeEvent>['event'] | undefined {
  return type === 'event' && kindOf(to) === 'tenant' ? forgeEvent.safeParse(body).data?.event : undefined;
}

export interface Sight {
  readonly tenant: string;
  readonly projects: Projects;
  readonly isAdmin: boolean;
  readonly isSiteAdmin: boolean;
}

/** Every tenant is sent every event, so one about a project of others is not its own. */
export function isOwn({ tenant, projects }: Sight, record: TraceRecord): boolean {
  const owners = [record.from, record.to].flatMap((actor) => tenantOf(actor) ?? []);
  if (owners.length === 0 || owners.some((owner) => owner !== tenant)) return false;
  if (record.type !== 'event') return true;

  const event = forgeEventIn(record);
  return event !== undefined && projects.withId(event) !== undefined;
}

/** Those of one event. What passed between shared actors is shown too, if the event is the tenant's at all. */
export function entriesOfEvent(sight: Sight, records: readonly TraceRecord[]): TraceEntry[] {
  if (!records.some((record) => isOwn(sight, record))) return [];
  return records
    .filter((record) => isShared(record) || isOwn(sight, record))
    .map((record) => entryOf(sight, record));
}

export function isShared({ from, to }: TraceRecord): boolean {
  return tenantOf(from) === undefined && tenantOf(to) === undefined;
}

export function entryOf({ isAdmin, isSiteAdmin }: Sight, record: TraceRecord): TraceEntry {
  const {
    id,
    cause = null,
    causeEvent,
    event = '',
    from,
    to,
    type,
    timeMs,
    node = null,
    workerNode = null,
    body,
  } = record;
  const maySeeBody = isShared(record) ? isSiteAdmin : isAdmin;
  return {
    id,
    cause,
    ...(causeEvent !== undefined && { cause_event: causeEvent }),
    event,
    from,
    to,
    type,
    time: timeMs,
    node,
    worker_node: workerNode,
    ...(maySeeBody && { body }),
  };
}
