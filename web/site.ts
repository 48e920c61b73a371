/** All that the web needs of a site. A function rejects with a `UserError` when the part that it asks is away. */
import type { Readable } from 'node:stream';
import type { Access, Authenticator } from '../model/site/access.ts';
import type { CatalogAnswer, CatalogQuestion } from '../model/site/catalog.ts';
import type { ProjectId } from '../model/change.ts';
import type { Command, Receipt } from '../model/command.ts';
import type { FlakeReport } from '../model/builds/flakes.ts';
import type { HistoryReader } from '../model/builds/history.ts';
import type { LogReader } from '../model/builds/logs.ts';
import type { Probes } from '../model/site/monitoring.ts';
import type { Hold, PoolStatus } from '../model/node.ts';
import type { SemaphoreUse, SiteView } from '../model/status.ts';
import type { TraceRecord } from '../runtime/envelope.ts';
import type { ActorState, CellOutline } from '../runtime/cell/inspection.ts';
import type { Cancel } from '../runtime/platform.ts';
import type { WebhookReceivers } from './api/webhooks.ts';

export interface WebSite {
  readonly version: string;
  /** The address at which users reach the web port, if the site file says. */
  readonly root?: string;
  readonly connections: readonly {
    readonly name: string;
    readonly driver: string;
    readonly hostname: string;
  }[];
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

  /** Holds a folder for each build of this node's, named by its uuid. */
  readonly logFolder: string;
  /** Reaches the logs of all the site's executors. */
  readonly executorLogs?: LogReader;
  /** For a site that has Gearman. */
  readonly offeredRefs?: OfferedRefs;
}

/** What git answers to a request or, with none, its list of refs. Nothing, unless a build of one of the tenants has the project. */
export type OfferedRefs = (
  project: string,
  tenants: readonly string[],
  request?: Uint8Array,
) => Promise<Readable | undefined>;

export interface Project extends ProjectId {
  readonly canonicalName: string;
}

export interface Projects {
  /** By its name or its canonical name. */
  named(name: string): Project | undefined;
  withId(id: ProjectId): Project | undefined;
}

export interface Tenants {
  /** Without a tenant, for what belongs to none. */
  accessTo(tenant?: string): Promise<Access>;
  projectsOf(tenant: string): Promise<Projects>;
  answer(tenant: string, question: CatalogQuestion): Promise<CatalogAnswer>;
}

export interface Resources {
  pool(): Promise<PoolStatus>;
  semaphores(): Promise<readonly SemaphoreUse[]>;
  flakes(tenant: string): Promise<FlakeReport>;
}

/** Each resolves once it has taken effect. */
export interface Operations {
  give(tenant: string, command: Command): Promise<Receipt>;
  /** Resolves to why it cannot be added, if it cannot. */
  addHold(hold: Hold): Promise<string | undefined>;
  deleteHold(id: string): Promise<void>;
  /** This one resolves once it is stored. */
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
