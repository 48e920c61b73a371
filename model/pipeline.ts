import type { ProjectId } from './change.ts';
import type { Condition } from './condition.ts';
import type { LaneMap } from './lanes.ts';
import type { MergeFreeze } from './merge-freeze.ts';
import type { Schedule } from './schedule.ts';
import type { Access } from './site/access.ts';
import type { JsonObject } from './values/json.ts';

export type Manager = 'independent' | 'dependent' | 'supercedent' | 'serial';

export type Precedence = 'high' | 'normal' | 'low';

export const PRECEDENCE_ORDER: Readonly<Record<Precedence, number>> = { high: 0, normal: 1, low: 2 };

export type MergeMode =
  'merge' | 'merge-resolve' | 'merge-recursive' | 'merge-ort' | 'cherry-pick' | 'squash-merge' | 'rebase';

export type ReportAction =
  | 'enqueue'
  | 'start'
  | 'success'
  | 'failure'
  | 'merge-conflict'
  | 'config-error'
  | 'no-jobs'
  | 'dequeue'
  | 'disabled';

export interface Reporter {
  readonly connection: string;
  /** True if the reporter asks the forge to merge the change. */
  readonly merges: boolean;
  /** True if the reporter reports on every item, as mail does, and not only on its own connection's changes. */
  readonly hearsEveryItem?: boolean;
  /** The driver's own settings, already validated. */
  readonly options: JsonObject;
}

/** A condition on the events or changes of one connection. */
export interface ConnectionCondition {
  readonly connection: string;
  readonly condition: Condition;
  /** True for the forge's own requirements for merging. A change that stops meeting one leaves the pipeline. */
  readonly lasts?: boolean;
}

export interface WindowPolicy {
  /** How many items of a queue are tested at once, at first. Zero sets no limit. */
  readonly initial: number;
  readonly floor: number;
  readonly ceiling?: number;
  readonly increase: { readonly type: 'linear' | 'exponential'; readonly factor: number };
  readonly decrease: { readonly type: 'linear' | 'exponential'; readonly factor: number };
}

/** What a queue sets comes before what its pipeline sets. */
export interface BatchPolicy {
  readonly size?: number;
  readonly waitMs?: number;
}

/** A pipeline's definition as its actor needs it, with every default and stand-in applied. */
export interface PipelineSpec {
  readonly name: string;
  readonly description: string;
  readonly manager: Manager;
  readonly precedence: Precedence;
  /** An event enters when it meets any of its connection's conditions. */
  readonly triggers: readonly ConnectionCondition[];
  /** A change enters only when it meets all of its connection's conditions. `reject` is here too, negated. */
  readonly requirements: readonly ConnectionCondition[];
  readonly reporters: Readonly<Record<ReportAction, readonly Reporter[]>>;
  readonly messages: Readonly<Record<Exclude<ReportAction, 'disabled' | 'config-error'> | 'footer', string>>;
  /** With this, a report lists its jobs as Zuul v2 did, which scripts and Gerrit's pages may rely on. */
  readonly v2Report?: { readonly namesJobs: boolean; readonly hasTimes: boolean };
  readonly window: WindowPolicy;
  readonly batch?: BatchPolicy;
  readonly freezes?: readonly MergeFreeze[];
  readonly dequeueOnNewPatchset: boolean;
  readonly ignoreDependencies: boolean;
  readonly postReview: boolean;
  readonly supercedes: readonly string[];
  readonly disableAfterConsecutiveFailures?: number;
  /** When the pipeline runs by itself, for every branch of every project that mentions it. */
  readonly schedules?: readonly Schedule[];
  /** With `allow-other-connections: false`, the only connections whose changes may enter. */
  readonly onlyConnections?: readonly string[];
}

export interface QueueSpec {
  readonly name: string;
  readonly perBranch: boolean;
  readonly allowCircularDependencies: boolean;
  readonly batch?: BatchPolicy;
}

/** What routing and queueing need to know of a project. */
export interface ProjectSpec extends ProjectId {
  readonly trusted: boolean;
  readonly mergeMode: MergeMode;
  readonly laneMap?: LaneMap;
  /** The shared queue that the project names. Without one, it has a queue to itself. */
  readonly queue?: QueueSpec;
  /** The queues of the branches that are assigned to one of their own, as pairs of branch and queue. */
  readonly branchQueues?: readonly (readonly [string, QueueSpec])[];
  /** The project's queue in the pipelines where that differs, as pairs. The first pair for a pipeline counts. */
  readonly pipelineQueues?: readonly (readonly [string, QueueSpec])[];
  /** The project's branches, if a pipeline with a schedule needs them. */
  readonly branches?: readonly string[];
  /** The pipelines that the project's configuration mentions, on any branch. */
  readonly pipelines: readonly string[];
}

/** A project whose repository could not be read. It has the configuration that was read last, if any. */
export interface UnreadProject extends ProjectId {
  readonly reason: string;
  /** True if the project has no earlier configuration, so that nothing is known of its jobs. */
  readonly isUnknown: boolean;
}

/** One error or warning in a tenant's configuration. */
export interface ConfigProblem {
  readonly severity: 'error' | 'warning';
  readonly project: string | null;
  readonly branch: string | null;
  readonly path: string | null;
  readonly line: number | null;
  readonly message: string;
}

/** The part of a layout that actors hold. The freezer holds the whole, under the same id. */
export interface LayoutSummary {
  /** The id of a blob from which any freezer can build the layout again without asking a forge. */
  readonly id: string;
  readonly pipelines: readonly PipelineSpec[];
  readonly projects: readonly ProjectSpec[];
  readonly problems: readonly ConfigProblem[];
  readonly unread?: readonly UnreadProject[];
  readonly limits?: TenantLimits;
  readonly access?: Access;
  /** The tenant's own semaphores, and the global ones that it may use. */
  readonly semaphores?: readonly (SemaphoreName & { readonly max: number })[];
}

export interface TenantLimits {
  readonly maxDependencies?: number;
  readonly maxChangesPerPipeline?: number;
}

export interface SemaphoreName {
  readonly name: string;
  /** A global semaphore is shared by all tenants. */
  readonly global: boolean;
}

/** True if a pipeline merges the changes that pass. */
export function merges({ reporters }: PipelineSpec): boolean {
  return reporters.success.some((reporter) => reporter.merges);
}

/** The connections on whose changes a pipeline comments when they fail. */
export function commentsOn({ reporters }: PipelineSpec): string[] {
  return reporters.failure
    .filter(({ options }) => options.comment !== false)
    .map(({ connection }) => connection);
}
