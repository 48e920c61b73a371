/** What actors and workers tell monitoring. The tenant, pipeline or connection is that of their cell. */
import type { ProjectId } from './change.ts';
import type { BuildResult } from './job.ts';
import type { Target } from './speculation.ts';
import type { ItemResult } from './status.ts';

/** Why the tests of some items have to start again. */
export interface ResetCause {
  readonly cause: 'failure' | 'dequeue' | 'branch-moved' | 'promotion' | 'freeze';
  /** The job that failed, if one did. */
  readonly job?: string;
}

export interface QueueName {
  readonly queue?: string;
  /** Only a queue that is kept for each branch has this. */
  readonly queueBranch?: string;
}

export interface JobName extends Target {
  readonly job: string;
}

/** The pool names the tenant when it reports on another cell's build. */
interface OnBehalf {
  readonly cell: string;
}

type PipelineOccurrence =
  | { type: 'item-entered'; sinceReceivedMs?: number; sinceForwardedMs?: number }
  | ({
      type: 'item-left';
      item: string;
      label: string;
      result: ItemResult;
      changes: number;
      residentMs: number;
      /** This is absent unless a forge's event brought the item. */
      sinceReceivedMs?: number;
    } & QueueName)
  | ({ type: 'change-left'; residentMs: number } & Target)
  | ({ type: 'queue-reset'; items: number } & ResetCause)
  | { type: 'changes-merged'; durationMs: number }
  | { type: 'first-job-started'; sinceEnqueuedMs: number; sinceReceivedMs?: number }
  | ({ type: 'build-started'; waitMs?: number; nodeLabel: readonly string[] } & JobName)
  | ({
      type: 'build-ended';
      item: string;
      build?: string;
      result: BuildResult | 'RETRY';
      durationMs?: number;
    } & JobName)
  | { type: 'batch-started'; changes: number }
  | { type: 'batch-split' }
  | { type: 'lanes-found'; meets: 'all' | 'some' }
  | { type: 'refit-ended'; result: 'holds' | 'stale' }
  | { type: 'failure-retried'; job: string }
  | { type: 'result-reused'; job: string; machineMs: number }
  | { type: 'flake-found'; job: string; failures: number; machineMs: number }
  | { type: 'work-discarded'; cause: 'reset' | 'dequeue' | 'retry'; machineMs: number };

type PoolOccurrence =
  | ({
      type: 'node-request';
      state: 'requested' | 'fulfilled' | 'failed' | 'canceled';
      nodeLabel: readonly string[];
      size: number;
      waitMs?: number;
    } & OnBehalf)
  | ({ type: 'resource-used'; resource: string; amountSeconds: number } & OnBehalf & Partial<ProjectId>);

type WorkerOccurrence =
  | { type: 'files-listed'; durationMs: number }
  | { type: 'jobs-frozen'; freezeMs: number; layoutMs?: number }
  | { type: 'attempt-began' }
  | { type: 'workspace-prepared'; result: 'SUCCESS' | 'FAILURE' }
  | { type: 'steps-began'; startingMs: number }
  | { type: 'phase-ended'; phase: string; result: string };

/** Something that has happened. Monitoring is told of it once. */
export type Occurrence = Readonly<
  | { type: 'event-forwarded'; eventType: string; label: string; sinceReceivedMs: number }
  | { type: 'state-weighed'; bytes: number }
  | { type: 'loop-lagged'; lagMs: number }
  | PipelineOccurrence
  | PoolOccurrence
  | WorkerOccurrence
>;

type CellGauges =
  | { type: 'site-level'; reconfigurations: number }
  | { type: 'connection-level'; events: number }
  | {
      type: 'tenant-level';
      triggers: number;
      commands: number;
      isLoaded: boolean;
      errors: number;
      quarantines: number;
    }
  | {
      type: 'pipeline-level';
      changes: number;
      window: number;
      isPaused: boolean;
      freezes: number;
      frozenItems: number;
      /** The longest time that any of the pipeline's queues has had the same head. */
      stalledMs: number;
      triggers: number;
      results: number;
      commands: number;
    }
  | ({ type: 'queue-level'; changes: number; window: number } & QueueName)
  | ({ type: 'project-level'; changes: number } & Target)
  | { type: 'external-level'; running: number; waiting: number; branches: number }
  | { type: 'semaphore-level'; tenant?: string; semaphore: string; holders: number }
  | {
      type: 'zone-level';
      zone?: string;
      online: number;
      accepting: number;
      slots: number;
      running: number;
      queued: number;
    }
  | { type: 'request-level'; tenant?: string; requests: number }
  | { type: 'provider-level'; provider: string; state: string; nodes: number }
  | ({
      type: 'resource-level';
      tenant: string;
      resource: string;
      amount: number;
      isInUse: boolean;
    } & Partial<ProjectId>);

export interface ExecutorGauges {
  readonly type: 'executor-level';
  readonly starting: number;
  readonly running: number;
  readonly paused: number;
  readonly isPaused: boolean;
  readonly load: number;
  /** The three amounts below are fractions of 1. */
  readonly usedMemory: number;
  readonly usedGroupMemory?: number;
  readonly usedDisk: number;
}

/** These measure the built-in Gearman server. */
export interface GearmanGauges {
  readonly type: 'gearman-level';
  readonly running: number;
  readonly waiting: number;
  readonly workers: number;
}

type NodeGauges =
  | ExecutorGauges
  | GearmanGauges
  | { type: 'merger-level'; online: number; running: number; queued: number }
  | { type: 'forge-level'; connection: string; isUp: boolean }
  | { type: 'role-level'; role: string; version: string }
  | { type: 'node-level'; isConnected: boolean };

/** A reading of how things stand now. Monitoring asks for these. */
export type Gauges = Readonly<CellGauges | NodeGauges>;

/** The runtime takes any message as a fact, so this function gives facts their type. */
export function observe(
  context: { observe(fact: Occurrence, event?: string): void },
  fact: Occurrence,
  event?: string,
): void {
  context.observe(fact, event);
}
