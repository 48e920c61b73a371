/** Decides which traced messages a viewer of a tenant may see, and whether their bodies are included. */
import { z } from 'zod';

import { cellOf, kindOf, namesOf } from '../../runtime/address.ts';
import type { TraceRecord } from '../../runtime/envelope.ts';
import type { TraceEntry } from '../api/shapes/tracing.ts';
import type { TenantProjects } from '../site.ts';
import { matchesActor, matchesId } from './names.ts';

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

type ForgeEventSummary = z.output<typeof forgeEvent>['event'];

/** Gives the tenant that an actor belongs to, or undefined for a worker or an actor that all tenants share. */
export function tenantOf(actor: string): string | undefined {
  const cell = cellOf(actor);
  return ['tenant', 'pipeline'].includes(kindOf(cell)) ? namesOf(cell)[0] : undefined;
}

/** Gives the forge's event, if this record is the message that delivered it to a tenant. */
export function forgeEventIn({ type, to, body }: TraceRecord): ForgeEventSummary | undefined {
  return type === 'event' && kindOf(to) === 'tenant' ? forgeEvent.safeParse(body).data?.event : undefined;
}

export interface Viewer {
  readonly tenant: string;
  readonly projects: TenantProjects;
  readonly isAdmin: boolean;
  readonly isSiteAdmin: boolean;
}

/** True if the record is the viewer's tenant's alone. Every tenant receives every event, so the project must match. */
export function belongsToTenant({ tenant, projects }: Viewer, record: TraceRecord): boolean {
  const owners = [record.from, record.to].flatMap((actor) => tenantOf(actor) ?? []);
  if (owners.length === 0 || owners.some((owner) => owner !== tenant)) return false;
  if (record.type !== 'event') return true;

  const event = forgeEventIn(record);
  return event !== undefined && projects.withId(event) !== undefined;
}

/** Filters one event's records. Messages between shared actors are kept if the event touched the tenant at all. */
export function entriesOfEvent(viewer: Viewer, records: readonly TraceRecord[]): TraceEntry[] {
  if (!records.some((record) => belongsToTenant(viewer, record))) return [];
  return records
    .filter((record) => isShared(record) || belongsToTenant(viewer, record))
    .map((record) => traceEntryFor(viewer, record));
}

/** Filters records of any events. Only an admin of the whole site sees the messages between shared actors. */
export function entriesMatching(
  viewer: Viewer,
  records: readonly TraceRecord[],
  { event, actor = '', type = '' }: Partial<Record<'event' | 'actor' | 'type', string>>,
): TraceEntry[] {
  return records
    .filter((record) => event === undefined || matchesId(record.event, event))
    .filter((record) => record.type.includes(type.trim().toLowerCase()))
    .filter(({ from, to }) => matchesActor(from, actor) || matchesActor(to, actor))
    .filter((record) => (isShared(record) ? viewer.isSiteAdmin : belongsToTenant(viewer, record)))
    .map((record) => traceEntryFor(viewer, record));
}

function isShared({ from, to }: TraceRecord): boolean {
  return tenantOf(from) === undefined && tenantOf(to) === undefined;
}

function traceEntryFor({ isAdmin, isSiteAdmin }: Viewer, record: TraceRecord): TraceEntry {
  const { id, cause = null, causeEvent, event = '', from, to, type, node = null, body } = record;
  const maySeeBody = isShared(record) ? isSiteAdmin : isAdmin;
  return {
    id,
    cause,
    ...(causeEvent !== undefined && { cause_event: causeEvent }),
    event,
    from,
    to,
    type,
    time: record.timeMs,
    node,
    worker_node: record.workerNode ?? null,
    ...(maySeeBody && { body }),
  };
}
