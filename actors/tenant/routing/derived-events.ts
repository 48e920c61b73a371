/** Derives what one pipeline's actions cause in others: `supercedes`, and the events of the `zuul` trigger. */
import { changeKey, type Change } from '../../../model/change.ts';
import { aliasesOf } from '../../../model/dependency.ts';
import type { PipelineSpec } from '../../../model/pipeline.ts';
import { asSubject } from '../../../model/speculation.ts';
import type { JsonObject } from '../../../model/values/json.ts';
import { connectionAt, pipelineAt } from '../../addresses.ts';
import { holds } from '../../conditions.ts';
import type { ListChanges } from '../../connection/messages.ts';
import type { PipelineConfiguration } from '../../pipeline/messages.ts';
import type { Enqueued } from '../messages.ts';
import type { DerivedEvent, Listing, TenantActor } from '../state.ts';
import { holdIfUnreadable } from './held-offers.ts';
import { findRelatives } from './relatives.ts';
import { offer } from './routing.ts';
import { pipelinesOf, triggeredBy } from './triggers.ts';

/** Pipelines list these triggers under this connection name. */
const SOURCE = 'zuul';

/** A chain of derived events ends here, or changes that depend on one another could trigger one another for ever. */
const MAX_HOPS = 25;

const MERGED = { type: 'project-change-merged' };

function enqueuedIn(pipeline: string): JsonObject {
  return { type: 'parent-change-enqueued', pipeline };
}

function isListenedFor(pipelines: readonly PipelineSpec[], facts: JsonObject): boolean {
  return pipelines.some(({ triggers }) =>
    triggers.some(({ connection, condition }) => connection === SOURCE && holds(condition, facts)),
  );
}

/** Returns what a pipeline must announce to its tenant, which is only what some pipeline reacts to. */
export function announcementsOf(
  pipelines: readonly PipelineSpec[],
  spec: PipelineSpec,
): PipelineConfiguration['announces'] {
  const announces: ('enqueued' | 'merged')[] = [];
  if (spec.supercedes.length > 0 || isListenedFor(pipelines, enqueuedIn(spec.name)))
    announces.push('enqueued');
  if (isListenedFor(pipelines, MERGED)) announces.push('merged');
  return announces;
}

export function deriveFromEnqueued(tenant: TenantActor, { pipeline, changes, hops }: Enqueued): void {
  const pipelines = pipelinesOf(tenant);
  const superseded = pipelines.find(({ name }) => name === pipeline)?.supercedes ?? [];

  for (const { name } of pipelines) {
    if (name === pipeline || !superseded.includes(name)) continue;
    tenant.context.send(pipelineAt(tenant.name, name), { type: 'superseded', changes, by: pipeline });
  }

  const facts = enqueuedIn(pipeline);
  if (hops >= MAX_HOPS || !isListenedFor(pipelines, facts)) return;

  const of = { dependingOn: changes.flatMap(aliasesOf) };
  const listing = { facts, hops: hops + 1, except: changes.map(changeKey) };
  for (const connection of tenant.connections.get()) requestListing(tenant, connection, of, listing);
}

export function deriveFromMerged(tenant: TenantActor, change: Change): void {
  const { connection, project } = change;
  const listing = { facts: MERGED, hops: 1, except: [changeKey(change)] };
  requestListing(tenant, connection, { project: { connection, project } }, listing);
}

function requestListing(
  tenant: TenantActor,
  connection: string,
  of: ListChanges['of'],
  listing: Listing,
): void {
  const { context, listings, name } = tenant;
  const ticket = context.newId();
  listings.set(ticket, listing);
  context.send(connectionAt(connection), { type: 'list-changes', tenant: name, ticket, of });
}

/** Returns an event for each change that a connection has listed. The caller queues them as tasks. */
export function eventsOfListing(
  tenant: TenantActor,
  ticket: string,
  changes: readonly Change[],
): DerivedEvent[] {
  const listing = tenant.listings.get(ticket);
  if (!listing) return [];
  tenant.listings.delete(ticket);

  const { except, ...derived } = listing;
  return changes
    .filter((change) => !except.includes(changeKey(change)))
    .sort((a, b) => a.number - b.number)
    .map((change) => ({ type: 'derived', event: tenant.context.newId(), change, ...derived }));
}

export function routeDerived(tenant: TenantActor, { event, change, facts, hops }: DerivedEvent): boolean {
  const allFacts = { ...facts, change: change.facts };
  const triggered = triggeredBy(tenant, { ...change, kind: 'change' }, SOURCE, allFacts);
  const relatives = triggered.length > 0 ? findRelatives(tenant, change) : [];
  if (!relatives) return false;

  for (const { name } of triggered) {
    if (holdIfUnreadable(tenant, { pipeline: name, change, event, hops }, relatives)) continue;
    offer(tenant, name, { event, subject: asSubject(change), relatives, hops });
  }
  return true;
}
