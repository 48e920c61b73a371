/** Asks the cells of a running site what they hold. Each function rejects when no owner answers. */
import { connectionAt, pipelineAt, POOL, SEMAPHORES, SITE, tenantAt } from '../../actors/addresses.ts';
import type { ConnectionView } from '../../actors/connection/actor.ts';
import type { Roster } from '../../actors/site/messages.ts';
import { FLAKES_TOPIC, type TenantView } from '../../actors/tenant/actor.ts';
import type { FlakeReport } from '../../model/builds/flakes.ts';
import type { PoolStatus } from '../../model/node.ts';
import type { PipelineStatus, SemaphoreUse } from '../../model/status.ts';
import type { Views } from '../../runtime/transport.ts';

export function askRoster(views: Views): Promise<Roster> {
  return views.ask(SITE) as Promise<Roster>;
}

export function askConnection(views: Views, connection: string): Promise<ConnectionView> {
  return views.ask(connectionAt(connection)) as Promise<ConnectionView>;
}

export function askTenant(views: Views, tenant: string): Promise<TenantView> {
  return views.ask(tenantAt(tenant)) as Promise<TenantView>;
}

export function askFlakes(views: Views, tenant: string): Promise<FlakeReport> {
  const topic = `${FLAKES_TOPIC}${Date.now()}`;
  return views.ask(tenantAt(tenant), { about: 'topic', topic }) as Promise<FlakeReport>;
}

/** Resolves to `undefined` for a pipeline that has not been configured yet. */
export function askPipeline(
  views: Views,
  tenant: string,
  pipeline: string,
): Promise<PipelineStatus | undefined> {
  return views.ask(pipelineAt(tenant, pipeline)) as Promise<PipelineStatus | undefined>;
}

export function askPool(views: Views): Promise<PoolStatus> {
  return views.ask(POOL) as Promise<PoolStatus>;
}

export function askSemaphores(views: Views): Promise<SemaphoreUse[]> {
  return views.ask(SEMAPHORES) as Promise<SemaphoreUse[]>;
}
