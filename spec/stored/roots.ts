/** Everything that a site stores. `describe-types.ts` follows these, and all that they name. */
import type { BuildMessage } from '../../actors/build/messages.ts';
import type { BuildState } from '../../actors/build/state.ts';
import type { ExecutorTables } from '../../backends/executor/actors/state.ts';
import type { externalRegistry } from '../../backends/external/actors/registry.ts';
import type { ExternalTables } from '../../backends/external/actors/runner.ts';
import type { ExternalNews } from '../../backends/external/messages.ts';
import type { GearmanTables } from '../../backends/gearman/actors/runner.ts';
import type { connection } from '../../actors/connection/actor.ts';
import type { gearmanRegistry } from '../../backends/gearman/actors/registry.ts';
import type { PipelineMessage } from '../../actors/pipeline/messages.ts';
import type { BatchTables } from '../../actors/pipeline/policies/batches/tables.ts';
import type { FreezeTables } from '../../actors/pipeline/policies/freezes/tables.ts';
import type { LaneTable } from '../../actors/pipeline/policies/lanes/survey.ts';
import type { PipelineState } from '../../actors/pipeline/state.ts';
import type { pool } from '../../actors/pool/actor.ts';
import type { queueItem } from '../../actors/queue-item/actor.ts';
import type { semaphores } from '../../actors/semaphores/actor.ts';
import type { site } from '../../actors/site/actor.ts';
import type { tenant } from '../../actors/tenant/actor.ts';
import type { MergePlan } from '../../git/merge-modes/task.ts';
import type { KeyRecord } from '../../keys/records.ts';
import type { GearmanNews, GearmanRequest } from '../../backends/gearman/messages.ts';
import type { HistoryRecord } from '../../model/builds/history.ts';
import type { RunnableJob } from '../../model/job.ts';
import type { ExecutorRequest } from '../../model/work/executor.ts';
import type { FreezerRequest } from '../../model/work/freezer.ts';
import type { MergerRequest } from '../../model/work/merger.ts';
import type { ProviderRequest } from '../../model/work/provider.ts';
import type { SourceRequest } from '../../model/work/source.ts';
import type { Behavior, WorkFailed } from '../../runtime/actor.ts';
import type { CellSnapshot } from '../../runtime/cell/journal.ts';
import type { ActorRuntimeTables, CellTables } from '../../runtime/cell/runtime-tables.ts';
import type { RequestAgain } from '../../runtime/cell/retries.ts';
import type { JournalRecord, CellLease } from '../../runtime/transport.ts';
import type { BackupRecord } from '../../transport/backup/records.ts';
import type { LayoutSnapshot, StoredFile, StoredTenant } from '../../workers/freezer/snapshots/snapshot.ts';

type Stores<Actor> = Actor extends Behavior<infer State, infer M> ? { state: State; messages: M } : never;

export interface Roots {
  build: {
    state: BuildState & ExecutorTables & GearmanTables & ExternalTables;
    messages:
      | Exclude<BuildMessage | GearmanNews | ExternalNews, WorkFailed>
      | WorkFailed<ExecutorRequest | GearmanRequest>;
  };
  connection: Stores<typeof connection>;
  external: Stores<typeof externalRegistry>;
  gearman: Stores<typeof gearmanRegistry>;
  pipeline: {
    state: PipelineState & BatchTables & FreezeTables & { lanes: LaneTable };
    messages: PipelineMessage;
  };
  pool: Stores<typeof pool>;
  queueItem: Stores<typeof queueItem>;
  semaphores: Stores<typeof semaphores>;
  site: Stores<typeof site>;
  tenant: Stores<typeof tenant>;

  runtime: [JournalRecord, CellSnapshot, CellLease, CellTables, ActorRuntimeTables, RequestAgain];
  requests: [SourceRequest, MergerRequest, FreezerRequest, ExecutorRequest, ProviderRequest, GearmanRequest];
  blobs: [LayoutSnapshot, StoredTenant, StoredFile, RunnableJob];
  history: HistoryRecord;
  keys: KeyRecord;
  recipes: MergePlan;
  backups: BackupRecord;
}
