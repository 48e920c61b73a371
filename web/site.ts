/** What the web server needs from a site. A method rejects with a `UserError` when the part that it asks is down. */
import type { Readable } from 'node:stream';
import type { PostedStatus } from '../model/builds/external.ts';
import type { FlakeReport } from '../model/builds/flakes.ts';
import type { HistoryReader } from '../model/builds/history.ts';
import type { LogReader } from '../model/builds/logs.ts';
import type { ProjectId } from '../model/change.ts';
import type { Command, Receipt } from '../model/command.ts';
import type { Hold, PoolStatus } from '../model/node.ts';
import type { Access, Authenticator } from '../model/site/access.ts';
import type { CatalogAnswer, CatalogQuestion } from '../model/site/catalog.ts';
import type { Probes } from '../model/site/monitoring.ts';
import type { SemaphoreUse, SiteView } from '../model/status.ts';
import type { ActorState, CellOutline } from '../runtime/cell/inspection.ts';
import type { TraceRecord } from '../runtime/envelope.ts';
import type { Cancel } from '../runtime/platform.ts';
import type { WebhookReceivers } from './api/webhooks.ts';

export interface WebSite {
  readonly version: string;
  /** The URL at which users reach the web port, if the site file gives one. */
  readonly root?: string;
  readonly connections: readonly Record<'name' | 'driver' | 'hostname', string>[];
  readonly authenticators: readonly Authenticator[];
  readonly webhooks: WebhookReceivers;

  readonly view: SiteView;
  readonly probes: Probes;
  readonly tenants: Tenants;
  readonly history: HistoryReader;
  readonly resources: Resources;
  readonly operations: Operations;
  readonly tracing: Tracing;
  readonly publicKeys: PublicKeys;

  /** This folder holds a subfolder for each build that ran on this node, named by its uuid. */
  readonly logFolder: string;
  /** Reads logs from any of the site's executors. */
  readonly executorLogs?: LogReader;
  /** A site has this if one of its back ends fetches the code under test from here. */
  readonly offeredRefs?: OfferedRefs;
}

/**
 * Gives git's response to a fetch request or, without one, its list of refs. Resolves to undefined unless a build in
 * one of the tenants uses the project.
 */
export type OfferedRefs = (
  project: string,
  tenants: readonly string[],
  request?: Uint8Array,
) => Promise<Readable | undefined>;

export interface TenantProject extends ProjectId {
  readonly canonicalName: string;
}

export interface TenantProjects {
  /** Finds a project by its name or its canonical name. */
  named(name: string): TenantProject | undefined;
  withId(id: ProjectId): TenantProject | undefined;
}

export interface Tenants {
  /** Gives a tenant's access rules or, without a tenant, the rules of `api-root`. */
  accessTo(tenant?: string): Promise<Access>;
  projectsOf(tenant: string): Promise<TenantProjects>;
  answer(tenant: string, question: CatalogQuestion): Promise<CatalogAnswer>;
}

export interface Resources {
  pool(): Promise<PoolStatus>;
  semaphores(): Promise<readonly SemaphoreUse[]>;
  flakes(tenant: string): Promise<FlakeReport>;
}

/** The operations that change the site. Each resolves once it has taken effect, unless it says otherwise. */
export interface Operations {
  sendCommand(tenant: string, command: Command): Promise<Receipt>;
  /** Resolves to the reason if the autohold is refused, and otherwise to undefined. */
  addHold(hold: Hold): Promise<string | undefined>;
  deleteHold(id: string): Promise<void>;
  /** Resolves to the reason if the status is refused, and otherwise to undefined. */
  postStatus(project: ProjectId, commit: string, status: PostedStatus): Promise<string | undefined>;
  /** Resolves as soon as the request is stored, before the message is delivered again. */
  retryDeadLetter(cell: string, id: string): Promise<void>;
}

export interface Tracing {
  read(event: string): Promise<readonly TraceRecord[]>;
  latest(): Promise<readonly TraceRecord[]>;
  tail(onRecords: (records: readonly TraceRecord[]) => void): Cancel;
  outline(cell: string): Promise<CellOutline>;
  stateOf(actor: string): Promise<ActorState>;
}

export interface PublicKeys {
  ofProject(kind: 'secrets' | 'project-ssh', project: ProjectId): Promise<string>;
  ofTenant(tenant: string): Promise<string>;
}
