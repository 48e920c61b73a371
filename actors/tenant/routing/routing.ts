/** Decides which pipelines get an event. A function that returns false waits for connections, and is called again. */
import { changeKey, projectKey, updatedBranch } from '../../../model/change.ts';
import type { ChangeEvent, EventTimes, RefEvent } from '../../../model/event.ts';
import { merges } from '../../../model/pipeline.ts';
import { asSubject } from '../../../model/speculation.ts';
import { pipelineAt } from '../../addresses.ts';
import type { Offer } from '../../pipeline/messages.ts';
import { runCommentCommand } from '../commands/comments.ts';
import type { EventArrived, Reconsider } from '../messages.ts';
import type { TenantActor } from '../state.ts';
import { holdIfUnreadable, releaseOffer } from './held-offers.ts';
import { findByAlias, findRelatives } from './relatives.ts';
import { pipelinesOf, triggeredBy } from './triggers.ts';

export function hasPipeline(tenant: TenantActor, pipeline: string): boolean {
  return pipelinesOf(tenant).some(({ name }) => name === pipeline);
}

export function offer(tenant: TenantActor, pipeline: string, what: Omit<Offer, 'type'>): void {
  if (!hasPipeline(tenant, pipeline)) return;
  tenant.context.send(pipelineAt(tenant.name, pipeline), { type: 'offer', ...what }, what.event);
}

export function routeEvent(tenant: TenantActor, arrived: EventArrived): boolean {
  const { event, times } = arrived;
  if (event.kind === 'change') return routeChange(tenant, event, arrived);

  routeRef(tenant, event, times);
  return true;
}

function routeChange(tenant: TenantActor, event: ChangeEvent, { related, times }: EventArrived): boolean {
  const { id, change } = event;
  const facts = { ...event.facts, type: event.type, change: change.facts };
  const triggered = triggeredBy(tenant, event, event.connection, facts);
  const isInTenant = tenant.projects.has(projectKey(change));
  if (!isInTenant && !related) return true;

  // An event about a commit that has since been replaced triggers nothing, since an approval covers only its commit.
  const concerned = event.commit === change.commit ? triggered : [];
  const targets = event.isBacklog ? [] : concerned;
  // After a restore, the old site may have answered a command already.
  const command = isInTenant && !times?.mayBeOld ? event.command : undefined;

  const mayHaveRelatives = related || tenant.connections.get().length > 1;
  const relatives = (targets.length > 0 || command) && mayHaveRelatives ? findRelatives(tenant, change) : [];
  if (!relatives) return false;

  for (const { name } of pipelinesOf(tenant)) {
    tenant.context.send(pipelineAt(tenant.name, name), { type: 'change-updated', change }, id);
  }
  for (const { name } of event.isBacklog || event.isConsent ? concerned.filter(merges) : []) {
    const type = event.isBacklog ? 'old-consent' : 'consent';
    tenant.context.send(pipelineAt(tenant.name, name), { type, change, event: id }, id);
  }
  if (command) runCommentCommand(tenant, event, command, relatives);

  for (const { name } of targets) {
    if (holdIfUnreadable(tenant, { pipeline: name, change, event: id, times }, relatives)) continue;
    offer(tenant, name, { event: id, subject: asSubject(change), relatives, times });
  }
  return true;
}

function routeRef(tenant: TenantActor, event: RefEvent, times?: EventTimes): void {
  const { id, connection, project, ref, oldCommit, newCommit } = event;
  const triggered = triggeredBy(tenant, event, connection, { ...event.facts, type: event.type });
  const branch = tenant.projects.has(projectKey(event)) ? updatedBranch(event) : undefined;

  for (const spec of pipelinesOf(tenant)) {
    if (!branch || !(spec.manager === 'dependent' || merges(spec))) continue;
    const address = pipelineAt(tenant.name, spec.name);
    tenant.context.send(address, { type: 'branch-moved', branch, commit: newCommit }, id);
  }

  const subject = { kind: 'ref', update: { connection, project, ref, oldCommit, newCommit } } as const;
  for (const { name } of triggered) offer(tenant, name, { event: id, subject, relatives: [], times });
}

export function reconsider(tenant: TenantActor, request: Reconsider): boolean {
  const { pipeline, change, event, hops, times } = request;
  const relatives = findByAlias(tenant, [changeKey(change)]);
  if (!relatives) return false;

  releaseOffer(tenant, request);
  if (holdIfUnreadable(tenant, request, relatives)) return true;

  // A change that has been closed or updated meanwhile has an event of its own.
  const current =
    typeof relatives === 'string' ? change : relatives.find((one) => changeKey(one) === changeKey(change));
  if (current?.patchset === change.patchset)
    offer(tenant, pipeline, { event, subject: asSubject(current), relatives, hops, times });
  return true;
}
