/** A tenant's status in the shape of Zuul's. Within each object, Sluice's own fields follow a blank line. */
import type { JsonObject } from '../../model/json.ts';
import type { Subject } from '../../model/speculation.ts';
import type {
  FinishedItem,
  ItemStatus,
  JobStatus,
  PipelineStatus,
  QueueStatus,
  TenantStatus,
} from '../../model/status.ts';
import { labelOfSubject } from '../wording.ts';
import { problemsOf } from './config-errors.ts';

export type Hostnames = readonly { readonly name: string; readonly hostname: string }[];

interface Scope {
  readonly hostnames: Hostnames;
  readonly nowMs: number;
  readonly pipeline: PipelineStatus;
}

export function statusJson(status: TenantStatus, hostnames: Hostnames, nowMs: number): JsonObject {
  return {
    pipelines: status.pipelines.map((pipeline) => pipelineJson({ hostnames, nowMs, pipeline })),

    ready: status.ready,
    config_errors: problemsOf(status).filter(({ severity }) => severity === 'error').length,
  };
}

function pipelineJson(scope: Scope): JsonObject {
  const { name, description, manager, queues, reporting, recent } = scope.pipeline;

  return {
    name,
    description,
    manager,
    change_queues: queues.filter(({ items }) => items.length > 0).map((queue) => queueJson(queue, scope)),

    reporting,
    recent: recent.map((item) => finishedJson(item, scope)),
  };
}

function queueJson(queue: QueueStatus, scope: Scope): JsonObject {
  const ahead = itemsAhead(queue, scope.pipeline);
  const behind = new Map<string, string[]>(queue.items.map(({ id }) => [id, []]));
  for (const [id, aheadId] of ahead) behind.get(aheadId)?.push(id);

  // Each item with nothing ahead of it begins a head.
  const heads: JsonObject[][] = [];
  for (const item of queue.items) {
    if (!ahead.has(item.id) || heads.length === 0) heads.push([]);
    heads.at(-1)?.push({
      item_ahead: ahead.get(item.id) ?? null,
      items_behind: behind.get(item.id) ?? [],
      ...itemJson(item, scope),
    });
  }

  return { name: queue.name, window: queue.window, heads };
}

/** In a gate, an item that is not yet being tested stands behind the one before it. */
function itemsAhead({ items }: QueueStatus, { manager }: PipelineStatus): Map<string, string> {
  const ahead = new Map<string, string>();

  for (const [index, item] of items.entries()) {
    const waitsInLine = manager !== 'independent' && item.phase === 'waiting';
    const id = item.testedOn ?? (waitsInLine ? items[index - 1]?.id : undefined);
    if (id !== undefined) ahead.set(item.id, id);
  }
  return ahead;
}

function itemJson(item: ItemStatus, scope: Scope): JsonObject {
  return {
    ...commonJson(item, scope),
    active: item.phase !== 'waiting',
    live: true,
    failing_reasons: failingReasons(item),
    remaining_time: null,

    phase: item.phase,
    generation: item.generation,
  };
}

function failingReasons({ phase, jobs }: ItemStatus): string[] {
  if (phase !== 'failing' && phase !== 'failed') return [];

  const jobFailed = jobs.some(({ voting, result }) => voting && result && result !== 'SUCCESS');
  return [jobFailed ? 'at least one job failed' : 'it could not be merged or configured'];
}

function finishedJson(item: FinishedItem, scope: Scope): JsonObject {
  return {
    ...commonJson(item, scope),
    result: item.result,
    reason: item.reason ?? null,
    finish_time: item.finishedAtMs,
  };
}

function commonJson(item: ItemStatus | FinishedItem, scope: Scope): JsonObject {
  return {
    id: item.id,
    event_id: item.event,
    refs: [refJson(item.subject, scope)],
    enqueue_time: item.enqueuedAtMs,
    jobs: item.jobs.map((job) => jobJson(job, scope)),
  };
}

function refJson(subject: Subject, { hostnames }: Scope): JsonObject {
  const { connection, project, ref } = subject.kind === 'change' ? subject.change : subject.update;
  const hostname = hostnames.find(({ name }) => name === connection)?.hostname ?? connection;
  const common = {
    project,
    project_canonical: `${hostname}/${project}`,
    ref,
    label: labelOfSubject(subject),
  };

  if (subject.kind === 'ref') {
    const { newCommit } = subject.update;
    return { ...common, id: newCommit, url: null, owner: null, commit: newCommit };
  }

  const { change } = subject;
  return {
    ...common,
    id: `${change.number},${change.patchset}`,
    url: change.url ?? null,
    owner: change.author,

    commit: change.commit,
    branch: change.branch,
    subject: change.subject,
  };
}

function jobJson(job: JobStatus, { nowMs, pipeline }: Scope): JsonObject {
  const { startedAtMs, durationMs } = job;
  const runningMs =
    job.state === 'running' && startedAtMs !== undefined ? Math.max(0, nowMs - startedAtMs) : null;

  return {
    name: job.name,
    uuid: job.uuid ?? null,
    pipeline: pipeline.name,
    voting: job.voting,
    result: job.result ?? null,
    queued: job.state !== 'waiting',
    waiting_status: { waiting: 'dependencies', queued: 'executor', running: null, done: null }[job.state],
    url: job.logUrl ?? null,
    report_url: job.logUrl ?? null,
    start_time: startedAtMs === undefined ? null : startedAtMs / 1000,
    end_time:
      startedAtMs === undefined || durationMs === undefined ? null : (startedAtMs + durationMs) / 1000,
    elapsed_time: durationMs ?? runningMs,
    remaining_time: job.state === 'done' ? 0 : null,

    state: job.state,
    detail: job.detail ?? null,
  };
}
