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
import type { DerivedEvent, TenantActor } from '../state.ts';
import { holdIfUnreadable } from './held-offers.ts';
import { findRelatives } from './relatives.ts';
import { offer, pipelinesOf, triggeredBy } from './routing.ts';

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
  return [
    ...(spec.supercedes.length > 0 || isListenedFor(pipelines, enqueuedIn(spec.name))
      ? ['enqueued' as const]
      : []),
    ...(isListenedFor(pipelines, MERGED) ? ['merged' as const] : []),
  ];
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
  for (const connection of tenant.connections.get()) {
    requestListing(tenant, connection, { dependingOn: changes.flatMap(aliasesOf) }, facts, hops + 1, changes);
  }
}

export function deriveFromMerged(tenant: TenantActor, change: Change): void {
  const { connection, project } = change;
  requestListing(tenant, connection, { project: { connection, project } }, MERGED, 1, [change]);
}

function requestListing(
  { context, listings, name }: TenantActor,
  connection: string,
  of: ListChanges['of'],
  facts: JsonObject,
  hops: number,
  except: readonly Change[],
): void {
  const ticket = context.newId();
  listings.set(ticket, { facts, hops, except: except.map(changeKey) });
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
