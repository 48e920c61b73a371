/** Where every actor and worker is found. */
import type { HistoryRecord } from '../model/builds/history.ts';
import type { ExecutorRequest } from '../model/work/executor.ts';
import type { FreezerRequest } from '../model/work/freezer.ts';
import type { MergerRequest } from '../model/work/merger.ts';
import type { ProviderRequest } from '../model/work/provider.ts';
import type { SourceRequest } from '../model/work/source.ts';
import { address, type Address, type ChildKind, type WorkQueue } from '../runtime/address.ts';
import type { BackendNotice, BuildMessage, BuildOrder } from './build/messages.ts';
import type { ConnectionMessage } from './connection/messages.ts';
import type { PipelineMessage } from './pipeline/messages.ts';
import type { PoolMessage } from './pool/messages.ts';
import type { ItemMessage, QueueItemOrigin } from './queue-item/messages.ts';
import type { SemaphoresMessage } from './semaphores/messages.ts';
import type { SiteMessage } from './site/messages.ts';
import type { TenantMessage } from './tenant/messages.ts';

export const SITE: Address<SiteMessage> = 'site';
export const POOL: Address<PoolMessage> = 'pool';
export const SEMAPHORES: Address<SemaphoresMessage> = 'semaphores';
/** The registry of the back end for external jobs, as actors outside that back end know it. */
export const EXTERNAL: Address<BackendNotice> = 'external';

export const QUEUE_ITEM: ChildKind<ItemMessage, QueueItemOrigin> = 'queue-item';
export const BUILD: ChildKind<BuildMessage, BuildOrder> = 'build';

export const PROVIDER: WorkQueue<ProviderRequest> = 'provider';
export const HISTORY: Address<HistoryRecord> = 'history';

export function connectionAt(name: string): Address<ConnectionMessage> {
  return address('connection', name);
}

export function tenantAt(name: string): Address<TenantMessage> {
  return address('tenant', name);
}

export function pipelineAt(tenant: string, name: string): Address<PipelineMessage> {
  return address('pipeline', tenant, name);
}

/** Each tenant has its own queues, so that a busy one cannot make a quiet one wait. */
export function mergerQueue(tenant: string): WorkQueue<MergerRequest> {
  return address('merger', tenant);
}

export function freezerQueue(tenant: string): WorkQueue<FreezerRequest> {
  return address('freezer', tenant);
}

export function sourceQueue(connection: string): WorkQueue<SourceRequest> {
  return address('source', connection);
}

export function executorQueue(node: string): WorkQueue<ExecutorRequest> {
  return address('executor', node);
}
