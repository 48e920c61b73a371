import type { PlannedJob } from '../../model/job.ts';
import type { JsonObject } from '../../model/values/json.ts';
import type { RepoState } from '../../model/builds/repo-state.ts';
import type { FailedTry, JobStatus } from '../../model/status.ts';
import type { Context } from '../../runtime/actor.ts';
import type { Slot, Storage, Table } from '../../runtime/table.ts';
import { pipelineAt } from '../addresses.ts';
import type { TestNews } from '../pipeline/messages.ts';
import type { ItemMessage, ItemOrder, MergedStep, StartTest } from './messages.ts';

/** A job of the buildset. In a cycle or a batch, one job may run for several changes. */
export interface Job {
  readonly id: string;
  readonly plan: PlannedJob;
  /** Indexes into the test's subjects. The job runs as the first one's. */
  readonly subjects: readonly number[];
  readonly parents: readonly { readonly id: string; readonly soft: boolean }[];
  /** What its quarantine means for its vote, if it is in one. */
  readonly quarantine?: string;
}

/** How far a job has come. One that has none yet waits for its parents. */
export interface Progress extends Omit<JobStatus, 'name' | 'voting' | 'changes' | 'dependencies' | 'actor'> {
  /** Its build, while that lives. */
  readonly build?: string;
  readonly returned?: JsonObject;
  readonly doomed?: boolean;
  /** Whether it was skipped because an ancestor failed, which a soft dependency does not forgive. */
  readonly orphaned?: boolean;
  /** Since when it has been waiting for what it waits for now. */
  readonly queuedAtMs?: number;
  /** While an earlier result is looked for: the search, and what the build is to have if there is none. */
  readonly search?: { readonly ticket: string; readonly supplied: readonly JsonObject[] };
}

export interface ItemState {
  readonly order: Slot<ItemOrder>;
  readonly test: Slot<StartTest | undefined>;
  readonly buildset: Slot<string>;
  readonly startedAtMs: Slot<number>;
  /** Whether history has heard of this buildset, and so must hear of its end. */
  readonly isRecorded: Slot<boolean>;
  /** Whether a job of any of its buildsets has started. */
  readonly hasRun: Slot<boolean>;
  /** One for each step that is done. */
  readonly merged: Slot<readonly MergedStep[]>;
  /** One for each subject, until all are frozen. */
  readonly plans: Slot<readonly (readonly PlannedJob[])[]>;
  /** The refs that all its builds see. */
  readonly repoState: Slot<RepoState>;
  readonly jobs: Slot<readonly Job[]>;
  /** Both by job id. */
  readonly progress: Table<Progress>;
  readonly failedTries: Table<readonly FailedTry[]>;
  /** The kinds of news that the pipeline has had of this test, of those that it gets once. */
  readonly told: Slot<readonly TestNews['kind'][]>;
}

/** An item during a test. */
export interface Item extends Omit<ItemState, 'test'> {
  readonly test: StartTest;
  readonly context: Context<ItemMessage>;
}

export function itemState(storage: Storage): ItemState {
  return {
    order: storage.given(),
    test: storage.slot<StartTest | undefined>('test', undefined),
    buildset: storage.slot('buildset', ''),
    startedAtMs: storage.slot('startedAtMs', 0),
    isRecorded: storage.slot('isRecorded', false),
    hasRun: storage.slot('hasRun', false),
    merged: storage.slot<readonly MergedStep[]>('merged', []),
    plans: storage.slot<readonly (readonly PlannedJob[])[]>('plans', []),
    repoState: storage.slot<RepoState>('repoState', []),
    jobs: storage.slot<readonly Job[]>('jobs', []),
    progress: storage.table('progress'),
    failedTries: storage.table('failedTries'),
    told: storage.slot<readonly TestNews['kind'][]>('told', []),
  };
}

export function progressOf({ progress }: Pick<ItemState, 'progress'>, jobId: string): Progress {
  return progress.get(jobId) ?? { state: 'waiting' };
}

export function tell({ order, test, context }: Item, news: TestNews): void {
  const { id, tenant, pipeline } = order.get();
  context.send(pipelineAt(tenant, pipeline), {
    type: 'test-news',
    item: id,
    generation: test.generation,
    news,
  });
}

export function tellOnce(item: Item, news: TestNews): void {
  if (item.told.get().includes(news.kind)) return;
  item.told.set([...item.told.get(), news.kind]);
  tell(item, news);
}
