/** A tenant's status in the shape of Zuul's. Within each object, Sluice's own fields follow a blank line. */
import { describeFreeze } from '../../../model/merge-freeze.ts';
import type { ItemStatus, PipelineStatus, QueueStatus, TenantStatus } from '../../../model/status.ts';
import { problemsOf } from './config-errors.ts';
import {
  carriedJson,
  finishedJson,
  type Hostnames,
  itemJson,
  keptOutJson,
  type LoneItemJson,
  type Scope,
} from './item-json.ts';
import type { ItemJson, PipelineJson, QueueJson, StatusJson } from '../shapes/status.ts';

/** One stop in Zuul's drawing of a queue: an item, or a change that is carried under one. */
interface Entry {
  readonly id: string;
  readonly ahead: string | undefined;
  readonly json: LoneItemJson;
}

export function statusJson(
  status: TenantStatus,
  hostnames: Hostnames,
  version: string,
  nowMs: number,
): StatusJson {
  return {
    zuul_version: `Sluice ${version}`,
    pipelines: status.pipelines.map((pipeline) => pipelineJson({ hostnames, nowMs, pipeline })),

    ready: status.ready,
    troubles: (status.troubles ?? []).map(({ connection, cause }) => ({ connection, cause })),
    waits: (status.waits ?? []).map(({ what, why, state, sinceMs }) => ({
      what,
      why,
      state,
      since: sinceMs,
    })),
    config_errors: problemsOf(status).filter(({ severity }) => severity === 'error').length,
  };
}

function pipelineJson(scope: Scope): PipelineJson {
  const { name, description, manager, queues, reporting, recent, keptOut = [] } = scope.pipeline;
  const { paused = false, disabled = false } = scope.pipeline;

  return {
    name,
    description,
    manager,
    state: disabled ? 'disabled' : 'normal',
    change_queues: queues.filter(({ items }) => items.length > 0).map((queue) => queueJson(queue, scope)),

    paused,
    freezes: scope.pipeline.freezes?.map((freeze) => ({
      id: freeze.id ?? null,
      active: freeze.isOn,
      reason: freeze.reason,
      description: describeFreeze(freeze),
    })),
    reporting,
    recent: recent.map((item) => finishedJson(item, scope)),
    kept_out: keptOut.map((refusal) => keptOutJson(refusal, scope)),
  };
}

function queueJson(queue: QueueStatus, scope: Scope): QueueJson {
  const itemAhead = itemsAhead(queue, scope.pipeline);
  const entries = queue.items.flatMap((item) => entriesOf(item, itemAhead.get(item.id), scope));

  const behind = new Map<string, string[]>(entries.map(({ id }) => [id, []]));
  for (const { id, ahead } of entries) if (ahead !== undefined) behind.get(ahead)?.push(id);

  // Each entry with nothing ahead of it begins a head.
  const heads: ItemJson[][] = [];
  for (const { id, ahead, json } of entries) {
    if (ahead === undefined || heads.length === 0) heads.push([]);
    heads.at(-1)?.push({ id, item_ahead: ahead ?? null, items_behind: behind.get(id) ?? [], ...json });
  }

  return { name: queue.name, window: queue.window, heads };
}

/** In a gate, an item that is not yet being tested stands behind the one before it. */
function itemsAhead({ items }: QueueStatus, { manager }: PipelineStatus): Map<string, string> {
  const present = new Set(items.map(({ id }) => id));
  const ahead = new Map<string, string>();

  for (const [index, item] of items.entries()) {
    const waitsInLine = manager !== 'independent' && item.phase === 'waiting' && !item.isFrozen;
    const id = item.testedOn ?? (waitsInLine ? items[index - 1]?.id : undefined);
    if (id !== undefined && present.has(id)) ahead.set(item.id, id);
  }
  return ahead;
}

function entriesOf(item: ItemStatus, ahead: string | undefined, scope: Scope): Entry[] {
  const stops = [
    ...(item.carried ?? []).map((change, index) => ({
      id: `${item.id}-${index + 1}`,
      json: carriedJson(change, item, scope),
    })),
    { id: item.id, json: itemJson(item, scope) },
  ];
  return stops.map((stop, index) => ({ ...stop, ahead: stops[index - 1]?.id ?? ahead }));
}
