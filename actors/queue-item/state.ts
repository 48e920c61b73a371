import type { RepoState } from '../../model/builds/repo-state.ts';
import type { PendingCaches, PlannedJob } from '../../model/job.ts';
import type { FailedTry, JobStatus } from '../../model/status.ts';
import type { JsonObject } from '../../model/values/json.ts';
import type { Context } from '../../runtime/actor.ts';
import type { Slot, Storage, Table } from '../../runtime/table.ts';
import { pipelineAt } from '../addresses.ts';
import type { BuildsetNews } from '../pipeline/messages.ts';
import type { ItemMessage, MergedStep, QueueItemOrigin, StartBuildset } from './messages.ts';

/** A job of the buildset. In a cycle or a batch, one job may run for several changes. */
export interface BuildsetJob {
  readonly id: string;
  readonly plan: PlannedJob;
  /** Indexes into the buildset's subjects. The job's variables describe the first of them. */
  readonly subjects: readonly number[];
  readonly parents: readonly { readonly id: string; readonly soft: boolean }[];
  /** If the job is in quarantine, this tells people what that means for its vote. */
  readonly quarantine?: string;
}

/** How far a job has come. A job with no such row waits for its parents. */
export interface JobProgress extends Omit<
  JobStatus,
  'name' | 'voting' | 'changes' | 'dependencies' | 'actor'
> {
  /** The address of the job's build, while that lives. */
  readonly build?: string;
  readonly returned?: JsonObject;
  readonly pendingCaches?: PendingCaches;
  readonly doomed?: boolean;
  /** True if the job was skipped because an ancestor failed, which a soft dependency does not forgive. */
  readonly orphaned?: boolean;
  /** When the job began to wait for what `waitingFor` names. */
  readonly queuedAtMs?: number;
  /** This is set while an earlier result is looked for. `supplied` is for the build that runs if none is found. */
  readonly search?: { readonly ticket: string; readonly supplied: readonly JsonObject[] };
}

export interface ItemState {
  readonly origin: Slot<QueueItemOrigin>;
  readonly test: Slot<StartBuildset | undefined>;
  readonly buildset: Slot<string>;
  readonly startedAtMs: Slot<number>;
  /** True if this buildset has been published to history, so that its end must be published too. */
  readonly isRecorded: Slot<boolean>;
  /** True once a job of any of the item's buildsets has started. */
  readonly hasRun: Slot<boolean>;
  /** The speculative merges that are made so far. */
  readonly merged: Slot<readonly MergedStep[]>;
  /** The frozen jobs of each subject so far. They become `jobs` once all subjects are frozen. */
  readonly plans: Slot<readonly (readonly PlannedJob[])[]>;
  /** The refs that all builds of the buildset see. */
  readonly repoState: Slot<RepoState>;
  readonly jobs: Slot<readonly BuildsetJob[]>;
  /** The key of both tables is the job's id. */
  readonly progress: Table<JobProgress>;
  readonly failedTries: Table<readonly FailedTry[]>;
  /** The kinds of news that `notifyPipelineOnce` has sent for this buildset. */
  readonly told: Slot<readonly BuildsetNews['kind'][]>;
}

/** An item that has a buildset, while it handles one message. */
export interface TestedItem extends Omit<ItemState, 'test'> {
  readonly test: StartBuildset;
  readonly context: Context<ItemMessage>;
}

export function itemState(storage: Storage): ItemState {
  return {
    origin: storage.given(),
    test: storage.slot<StartBuildset | undefined>('test', undefined),
    buildset: storage.slot('buildset', ''),
    startedAtMs: storage.slot('startedAtMs', 0),
    isRecorded: storage.slot('isRecorded', false),
    hasRun: storage.slot('hasRun', false),
    merged: storage.slot<readonly MergedStep[]>('merged', []),
    plans: storage.slot<readonly (readonly PlannedJob[])[]>('plans', []),
    repoState: storage.slot<RepoState>('repoState', []),
    jobs: storage.slot<readonly BuildsetJob[]>('jobs', []),
    progress: storage.table('progress'),
    failedTries: storage.table('failedTries'),
    told: storage.slot<readonly BuildsetNews['kind'][]>('told', []),
  };
}

export function progressOf({ progress }: Pick<ItemState, 'progress'>, jobId: string): JobProgress {
  return progress.get(jobId) ?? { state: 'waiting' };
}

export function notifyPipeline({ origin, test, context }: TestedItem, news: BuildsetNews): void {
  const { id, tenant, pipeline } = origin.get();
  context.send(pipelineAt(tenant, pipeline), {
    type: 'test-news',
    item: id,
    generation: test.generation,
    news,
  });
}

export function notifyPipelineOnce(item: TestedItem, news: BuildsetNews): void {
  if (item.told.get().includes(news.kind)) return;
  item.told.set([...item.told.get(), news.kind]);
  notifyPipeline(item, news);
}
