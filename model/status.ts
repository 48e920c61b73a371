/** What people are shown of a running site. */
import type { ExternalProgress } from './builds/external.ts';
import type { Change } from './change.ts';
import type { Wait } from './faults/wait.ts';
import type { BuildResult, WorkerData } from './job.ts';
import type { Lanes } from './lanes.ts';
import type { FreezeStatus } from './merge-freeze.ts';
import type { ConfigProblem, Manager, SemaphoreName } from './pipeline.ts';
import type { ClusterMember } from './site/cluster.ts';
import type { Subject } from './speculation.ts';

/** A build that has failed, after which its job was run again. */
export type FailedTry = Pick<JobStatus, 'uuid' | 'logUrl' | 'durationMs'> & { readonly result: BuildResult };

export interface JobStatus {
  readonly name: string;
  readonly voting: boolean;
  /** `waiting` is for other jobs, and `queued` is for an executor. */
  readonly state: 'waiting' | 'queued' | 'running' | 'done';
  /** What the job waits for, while it is waiting or queued, or while another CI runs it. */
  readonly waitingFor?: string;
  /** True if the job is running only to serve the jobs that depend on it. */
  readonly paused?: boolean;
  /** The labels of the changes that the job runs for, in a cycle or when that is only a part of a batch. */
  readonly changes?: readonly string[];
  /** The names of the jobs that this one depends on, if any. */
  readonly dependencies?: readonly string[];
  /** How many attempts have been started. */
  readonly tries?: number;
  readonly failedTries?: readonly FailedTry[];
  /** The uuid of the earlier build whose result the job has reused. */
  readonly reused?: string;
  /** Why the job has no vote, if it is in quarantine. */
  readonly quarantine?: string;
  readonly result?: BuildResult;
  readonly wording?: string;
  readonly detail?: string;
  readonly gearman?: WorkerData;
  readonly external?: ExternalProgress;
  /** The id of the current attempt. */
  readonly uuid?: string;
  /** The address of the job's build actor, while that lives. */
  readonly actor?: string;
  readonly logUrl?: string;
  readonly startedAtMs?: number;
  readonly durationMs?: number;
  /** How long the job usually takes. The web node adds this, from history. */
  readonly expectedMs?: number;
}

/** `waiting` items lie outside the window, or behind one whose merge is still being prepared. */
export type ItemPhase = 'waiting' | 'preparing' | 'testing' | 'failing' | 'passed' | 'failed' | 'landing';

export interface ItemStatus {
  readonly id: string;
  readonly event: string;
  readonly subject: Subject;
  readonly enqueuedAtMs: number;
  /** All the changes of a dependency cycle, of which `subject` is the first. */
  readonly cycle?: readonly Change[];
  /** The dependencies that are merged under the item and not tested themselves: Zuul's non-live items. */
  readonly carried?: readonly Change[];
  readonly phase: ItemPhase;
  /** What the item is waiting for, if it is waiting. */
  readonly waitingFor?: string;
  /** The id of the item that this one is tested on top of. */
  readonly testedOn?: string;
  /** The labels of all the changes that share the item's buildset. */
  readonly batch?: readonly string[];
  /** This is absent for an item that is in all lanes. */
  readonly lanes?: Exclude<Lanes, 'all'>;
  /** True if a merge freeze keeps the item out of its queue. */
  readonly isFrozen?: boolean;
  /** How many buildsets the item has had. */
  readonly generation: number;
  /** The uuid of the item's current buildset. */
  readonly buildset?: string;
  readonly jobs: readonly JobStatus[];
}

export interface QueueStatus {
  readonly name: string;
  /** A window of zero has no limit. */
  readonly window: number;
  readonly items: readonly ItemStatus[];
}

export type ItemResult =
  | 'MERGED'
  | 'SUCCESS'
  | 'FAILURE'
  | 'MERGE_CONFLICT'
  | 'MERGE_FAILURE'
  | 'CONFIG_ERROR'
  | 'NO_JOBS'
  | 'ERROR'
  | 'DEQUEUED';

/** An item that has left its pipeline and whose reports have been made. */
export interface FinishedItem {
  readonly id: string;
  readonly event: string;
  readonly subject: Subject;
  readonly enqueuedAtMs: number;
  readonly cycle?: readonly Change[];
  readonly buildset?: string;
  readonly finishedAtMs: number;
  readonly result: ItemResult;
  readonly reason?: string;
  readonly jobs: readonly JobStatus[];
}

export interface PipelineStatus {
  readonly name: string;
  readonly description: string;
  readonly manager: Manager;
  readonly merges?: boolean;
  /** The connections on whose changes the pipeline comments when they fail. */
  readonly commentsOn?: readonly string[];
  readonly statusUrl?: string;
  readonly queues: readonly QueueStatus[];
  /** How many items have left their queue and are being reported. */
  readonly reporting: number;
  /** The items that have finished lately, newest first. */
  readonly recent: readonly FinishedItem[];
  /** The changes that were lately offered and refused, newest first. */
  readonly keptOut?: readonly KeptOut[];
  readonly paused?: boolean;
  /** The merge freezes that are on, and those to come. */
  readonly freezes?: readonly FreezeStatus[];
  /** True if the pipeline has failed so often in a row that it reports only to its `disabled` reporters. */
  readonly disabled?: boolean;
}

export interface KeptOut {
  readonly change: Change;
  readonly event: string;
  readonly atMs: number;
  readonly reason: string;
}

export interface SemaphoreUse extends SemaphoreName {
  /** The address of a build's actor. */
  readonly build: string;
  /** A build that does not hold the semaphore waits for it. */
  readonly holds: boolean;
}

export interface ConnectionOutage {
  readonly connection: string;
  readonly cause: string;
}

export interface TenantStatus {
  readonly name: string;
  /** True once the tenant has read its configuration since the node started, and routes events. */
  readonly ready: boolean;
  /** Why the last attempt to read the tenant's configuration failed, if it did. */
  readonly loadError?: string;
  readonly problems: readonly ConfigProblem[];
  readonly projectCount?: number;
  /** The tenant's own semaphores, and the global ones that it may use. */
  readonly semaphores?: readonly (SemaphoreName & { readonly max: number })[];
  /** The connections whose work is being held up, as by a forge that is down. */
  readonly troubles?: readonly ConnectionOutage[];
  /** All other work that is held up or has been set aside, and that concerns this tenant. */
  readonly waits?: readonly Wait[];
  readonly pipelines: readonly PipelineStatus[];
}

/** A read-only window on a running site. */
export interface SiteView {
  readonly tenants: readonly string[];
  /** The nodes that are running. */
  members(): readonly ClusterMember[];
  /** Resolves to nothing for a tenant that does not exist, and rejects when its owner does not answer. */
  status(tenant: string): Promise<TenantStatus | undefined>;
  /**
   * Resolves to true if the node reaches NATS and serves tenants. One tenant that cannot load does not count against
   * that.
   */
  isReady(): Promise<boolean>;
}
