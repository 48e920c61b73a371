/** Which pipelines hear of an event. */
import { changeKey, projectKey, updatedBranch, type ProjectId } from '../../../model/change.ts';
import type { ChangeEvent, RefEvent } from '../../../model/event.ts';
import type { JsonObject } from '../../../model/values/json.ts';
import { merges, type PipelineSpec } from '../../../model/pipeline.ts';
import { asSubject } from '../../../model/speculation.ts';
import { pipelineAt } from '../../addresses.ts';
import { holds } from '../../conditions.ts';
import type { Offer } from '../../pipeline/messages.ts';
import { holdIfUnreadable, releaseOffer } from './held-offers.ts';
import { findByAlias, findRelatives } from './relatives.ts';
import type { EventArrived, Reconsider } from '../messages.ts';
import type { Tenant } from '../state.ts';

export function pipelinesOf({ layout }: Tenant): readonly PipelineSpec[] {
  return layout.get()?.pipelines ?? [];
}

export function offer(tenant: Tenant, pipeline: string, what: Omit<Offer, 'type'>): void {
  if (!pipelinesOf(tenant).some(({ name }) => name === pipeline)) return;
  tenant.context.send(pipelineAt(tenant.name, pipeline), { type: 'offer', ...what }, what.event);
}

/**
 * The pipelines that an event of a project triggers. A change to an untrusted project may add the project
 * to a pipeline, so only there is it worth offering to one that does not mention the project.
 */
export function triggeredBy(
  tenant: Tenant,
  about: ProjectId & { readonly kind: 'change' | 'ref' },
  source: string,
  facts: JsonObject,
): PipelineSpec[] {
  const project = tenant.projects.get(projectKey(about));
  if (!project) return [];

  return pipelinesOf(tenant).filter(
    ({ name, triggers }) =>
      (project.pipelines.includes(name) || (about.kind === 'change' && !project.trusted)) &&
      triggers.some(
        ({ connection, condition }) =>
          connection === source && holds(condition, facts, { nowMs: tenant.context.nowMs }),
      ),
  );
}

export function routeEvent(tenant: Tenant, arrived: EventArrived): boolean {
  const { event } = arrived;
  const facts = {
    ...event.facts,
    type: event.type,
    ...(event.kind === 'change' && { change: event.change.facts }),
  };
  const triggered = triggeredBy(tenant, event, event.connection, facts);
  if (event.kind === 'change') return routeChange(tenant, { ...arrived, event }, triggered);

  routeRef(tenant, { ...arrived, event }, triggered);
  return true;
}

function routeChange(
  tenant: Tenant,
  { event, related, times }: EventArrived & { event: ChangeEvent },
  triggered: readonly PipelineSpec[],
): boolean {
  const { id, change } = event;
  const isInTenant = tenant.projects.has(projectKey(change));
  if (!isInTenant && !related) return true;

  // An approval names a commit, and says nothing of the one that has replaced it.
  const takers = event.commit === change.commit ? triggered : [];
  const mayHaveRelatives = related || tenant.connections.get().length > 1;
  const relatives = takers.length > 0 && mayHaveRelatives ? findRelatives(tenant, change) : [];
  if (!relatives) return false;

  for (const { name } of pipelinesOf(tenant)) {
    tenant.context.send(pipelineAt(tenant.name, name), { type: 'change-updated', change }, id);
  }
  for (const { name } of takers) {
    if (holdIfUnreadable(tenant, { pipeline: name, change, event: id, times }, relatives)) continue;
    offer(tenant, name, { event: id, subject: asSubject(change), relatives, times });
  }
  return true;
}

function routeRef(
  tenant: Tenant,
  { event, times }: EventArrived & { event: RefEvent },
  triggered: readonly PipelineSpec[],
): void {
  const { id, connection, project, ref, oldCommit, newCommit } = event;
  const branch = tenant.projects.has(projectKey(event)) ? updatedBranch(event) : undefined;

  for (const spec of pipelinesOf(tenant)) {
    if (!branch || !(spec.manager === 'dependent' || merges(spec))) continue;
    tenant.context.send(
      pipelineAt(tenant.name, spec.name),
      { type: 'branch-moved', branch, commit: newCommit },
      id,
    );
  }

  const subject = { kind: 'ref', update: { connection, project, ref, oldCommit, newCommit } } as const;
  for (const { name } of triggered) offer(tenant, name, { event: id, subject, relatives: [], times });
}

export function reconsider(tenant: Tenant, request: Reconsider): boolean {
  const { pipeline, change, event, hops, times } = request;
  const relatives = findByAlias(tenant, [changeKey(change)]);
  if (!relatives) return false;

  releaseOffer(tenant, request);
  if (holdIfUnreadable(tenant, request, relatives)) return true;

  // One that has been closed or updated since has an event of its own.
  const current =
    typeof relatives === 'string' ? change : relatives.find((one) => changeKey(one) === changeKey(change));
  if (current?.patchset === change.patchset)
    offer(tenant, pipeline, { event, subject: asSubject(current), relatives, hops, times });
  return true;
}
