import type { Authenticator } from '../../model/site/access.ts';
import type { DatabaseSettings } from '../../model/site/database.ts';
import type { MonitoringSettings } from '../../model/site/monitoring.ts';
import type { SettingValues } from '../dialect.ts';
import type { JobSettings } from './jobs.ts';
import type { ProviderSettings } from './providers.ts';

/** A site file, validated, with every default applied and every path absolute. It is plain data. */
export interface Site {
  /** The file that it was read from. */
  readonly path: string;
  /** The modules that add drivers, as the file names them. */
  readonly plugins: readonly string[];
  readonly scheduler: SchedulerSettings;
  readonly connections: readonly ConnectionSettings[];
  readonly executor: ExecutorSettings;
  readonly jobs: JobSettings;
  readonly providers: readonly ProviderSettings[];
  /** The password is never logged. */
  readonly keystore: { readonly password?: string };
  readonly web: WebSettings;
  readonly authenticators: readonly Authenticator[];
  readonly database: DatabaseSettings;
  readonly nats: NatsSection;
  readonly monitoring: MonitoringSettings;
  /** The settings of each back end that has some, by its name. */
  readonly backendSettings: Readonly<Record<string, unknown>>;
  /** Warnings to show the operator once, of likely typos and of parts of the file that have no effect. */
  readonly notices: readonly string[];
}

export interface SchedulerSettings {
  /** The tenant file, a program that prints it or, with `v2`, a layout of Zuul v2. */
  readonly tenantConfig: { readonly kind: 'file' | 'script'; readonly path: string; readonly v2?: V2Site };
  readonly stateDir: string;
  readonly defaultAnsibleVersion?: string;
  /** True if a project's first change in a pipeline gets executors before another project's later changes. */
  readonly relativePriority: boolean;
}

/** The settings of `[zuul]` that shape reports. */
export interface V2Site {
  readonly statusUrl?: string;
  readonly reportsTimes: boolean;
  readonly namesJobs: boolean;
}

export interface ConnectionSettings {
  readonly name: string;
  readonly driver: string;
  /** The start of the canonical names of the connection's projects. */
  readonly hostname: string;
  /** The whole section. It may hold passwords and tokens, so it is never logged. */
  readonly settings: SettingValues;
}

export interface ExecutorSettings {
  readonly executionWrapper: 'bubblewrap' | 'nullwrap';
  readonly maxBuilds: number;
  /** The name that the node uses in place of the machine's. */
  readonly hostname?: string;
  /** The executor runs the builds whose nodes are in this zone. */
  readonly zone?: string;
  readonly allowsUnzoned: boolean;
  /** True if SIGTERM lets the running builds end first. */
  readonly stopsGracefully: boolean;
  readonly governors: OverloadLimits;
}

export interface OverloadLimits {
  readonly loadMultiplier?: number;
  readonly minMemoryPercent?: number;
  readonly minDiskPercent?: number;
}

export interface WebSettings {
  readonly listenAddress: string;
  /** Zero picks a free port. */
  readonly port: number;
  /** The address at which users reach the web port, with no final slash. */
  readonly root?: string;
}

export interface NatsSection {
  /** If the list is empty, the node starts a server of its own. */
  readonly servers: readonly string[];
  readonly replicas: number;
  readonly serverBinary?: string;
  /** These four settings are paths of files. */
  readonly tlsCa?: string;
  readonly tlsCert?: string;
  readonly tlsKey?: string;
  readonly credentials?: string;
  /** The servers' monitoring ports, which tell whether they sync every write. */
  readonly monitorUrls?: readonly string[];
  /** Each of these folders gets a copy of every blob that the node writes. */
  readonly blobFolders?: readonly string[];
}
