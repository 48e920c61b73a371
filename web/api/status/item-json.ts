/** Converts items and jobs to Zuul's JSON. In each object, Sluice's own fields follow a blank line. */
import type { Change, ProjectId, RefUpdate } from '../../../model/change.ts';
import { labelOf } from '../../../model/speculation.ts';
import type { FinishedItem, ItemStatus, JobStatus, KeptOut, PipelineStatus } from '../../../model/status.ts';
import { remainingOfItem, remainingOfJob } from '../../remaining-time.ts';
import type { WebSite } from '../../site.ts';
import { hasFailed, waitOfJob } from '../../wording.ts';
import type { FinishedJson, ItemJson, JobJson, KeptOutJson, RefJson } from '../shapes/status.ts';

/** An item's JSON without the fields that give its position in the queue. */
type UnplacedItemJson = Omit<ItemJson, 'id' | 'item_ahead' | 'items_behind'>;

/** One entry of a queue as Zuul lists it: an item, or a dependency that is merged under that item. */
interface QueueEntry {
  readonly id: string;
  readonly ahead: string | undefined;
  readonly json: UnplacedItemJson;
}

export interface JsonContext extends Pick<WebSite, 'connections'> {
  readonly nowMs: number;
  readonly pipeline: PipelineStatus;
}

export function entriesOf(item: ItemStatus, ahead: string | undefined, context: JsonContext): QueueEntry[] {
  const entries = [
    ...(item.carried ?? []).map((change, index) => ({
      id: `${item.id}-${index + 1}`,
      json: carriedJson(change, item, context),
    })),
    { id: item.id, json: itemJson(item, context) },
  ];
  return entries.map((entry, index) => ({ ...entry, ahead: entries[index - 1]?.id ?? ahead }));
}

function itemJson(item: ItemStatus, context: JsonContext): UnplacedItemJson {
  return {
    ...commonJson(item, context),
    active: item.phase !== 'waiting',
    live: true,
    failing_reasons: failingReasons(item),
    remaining_time: remainingOfItem(item, context.nowMs) ?? null,

    phase: item.phase,
    waiting_for: item.waitingFor ?? null,
    generation: item.generation,
    batch: item.batch,
    lanes: item.lanes,
    frozen: item.isFrozen,
  };
}

/** Zuul shows a dependency that is not tested itself as an item that is not live. */
function carriedJson(change: Change, carrier: ItemStatus, context: JsonContext): UnplacedItemJson {
  return {
    ...itemJson({ ...carrier, jobs: [] }, context),
    refs: [changeJson(change, context)],
    live: false,
    failing_reasons: [],
  };
}

export function finishedJson(item: FinishedItem, context: JsonContext): FinishedJson {
  return {
    id: item.id,
    ...commonJson(item, context),
    result: item.result,
    reason: item.reason ?? null,
    finish_time: item.finishedAtMs,
  };
}

export function keptOutJson({ change, event, atMs, reason }: KeptOut, context: JsonContext): KeptOutJson {
  return { event_id: event, refs: [changeJson(change, context)], time: atMs, reason };
}

function failingReasons({ phase, jobs }: ItemStatus): string[] {
  if (phase !== 'failing' && phase !== 'failed') return [];
  if (jobs.some((job) => job.voting && hasFailed(job))) return ['at least one job failed'];
  return [jobs.length > 0 ? 'it cannot pass' : 'it could not be merged or configured'];
}

function commonJson(item: ItemStatus | FinishedItem, context: JsonContext) {
  return {
    event_id: item.event,
    refs: refsJson(item, context),
    enqueue_time: item.enqueuedAtMs,
    jobs: item.jobs.map((job) => jobJson(job, context)),
    buildset: item.buildset ?? null,
  };
}

function refsJson({ subject, cycle }: ItemStatus | FinishedItem, context: JsonContext): RefJson[] {
  if (subject.kind === 'ref') return [updateJson(subject.update, context)];
  return (cycle?.length ? cycle : [subject.change]).map((change) => changeJson(change, context));
}

function changeJson(change: Change, context: JsonContext): RefJson {
  return {
    ...projectJson(change, context),
    id: `${change.number},${change.patchset}`,
    ref: change.ref,
    url: change.url ?? null,
    owner: change.author,

    label: change.label,
    commit: change.commit,
    branch: change.branch,
    subject: change.subject,
  };
}

function updateJson(update: RefUpdate, context: JsonContext): RefJson {
  return {
    ...projectJson(update, context),
    id: update.newCommit,
    ref: update.ref,
    url: null,
    owner: null,

    label: labelOf({ kind: 'ref', update }),
    commit: update.newCommit,
  };
}

function projectJson({ connection, project }: ProjectId, { connections }: JsonContext) {
  const hostname = connections.find(({ name }) => name === connection)?.hostname ?? connection;
  return { project, project_canonical: `${hostname}/${project}` };
}

function jobJson(job: JobStatus, { nowMs, pipeline }: JsonContext): JobJson {
  const { startedAtMs, durationMs, failedTries, gearman } = job;
  const runningMs =
    job.state === 'running' && startedAtMs !== undefined ? Math.max(0, nowMs - startedAtMs) : null;

  return {
    name: job.name,
    uuid: job.uuid ?? null,
    pipeline: pipeline.name,
    voting: job.voting,
    dependencies: job.dependencies ?? [],
    result: job.result ?? null,
    queued: job.state !== 'waiting',
    waiting_status: waitOfJob(job) ?? null,
    paused: job.paused ?? false,
    tries: job.tries ?? (startedAtMs === undefined ? 0 : 1),
    url: job.logUrl ?? null,
    report_url: job.logUrl ?? null,
    start_time: startedAtMs === undefined ? null : startedAtMs / 1000,
    end_time:
      startedAtMs === undefined || durationMs === undefined ? null : (startedAtMs + durationMs) / 1000,
    estimated_time: job.expectedMs === undefined ? null : job.expectedMs / 1000,
    elapsed_time: durationMs ?? runningMs,
    remaining_time: remainingOfJob(job, nowMs) ?? null,

    state: job.state,
    detail: job.detail ?? null,
    changes: job.changes ?? null,
    failed_tries: failedTries?.map(({ uuid = null, result, logUrl: url = null }) => ({ uuid, result, url })),
    reused: job.reused,
    quarantine: job.quarantine,
    external: job.external,
    number: gearman?.number,
    node_name: gearman?.nodeName,
    node_labels: gearman?.nodeLabels,
    worker: gearman?.worker,
  };
}
