/** Converts a tenant's status to Zuul's JSON. In each object, Sluice's own fields follow a blank line. */
import { describeFreeze } from '../../../model/merge-freeze.ts';
import type { PipelineStatus, QueueStatus, TenantStatus } from '../../../model/status.ts';
import type { WebSite } from '../../site.ts';
import type { ItemJson, PipelineJson, QueueJson, StatusJson } from '../shapes/status.ts';
import { problemsOf } from './config-errors.ts';
import { entriesOf, finishedJson, keptOutJson, type JsonContext } from './item-json.ts';

export function statusJson(status: TenantStatus, site: WebSite, nowMs: number): StatusJson {
  const { connections, version } = site;
  const { troubles = [], waits = [] } = status;
  return {
    zuul_version: `Sluice ${version}`,
    pipelines: status.pipelines.map((pipeline) => pipelineJson({ connections, nowMs, pipeline })),

    ready: status.ready,
    troubles: troubles.map(({ connection, cause }) => ({ connection, cause })),
    waits: waits.map(({ what, why, state, sinceMs }) => ({ what, why, state, since: sinceMs })),
    config_errors: problemsOf(status).filter(({ severity }) => severity === 'error').length,
  };
}

function pipelineJson(context: JsonContext): PipelineJson {
  const { name, description, manager, queues, reporting, recent, keptOut = [] } = context.pipeline;
  const { paused = false, disabled = false } = context.pipeline;

  return {
    name,
    description,
    manager,
    state: disabled ? 'disabled' : 'normal',
    change_queues: queues.filter(({ items }) => items.length > 0).map((queue) => queueJson(queue, context)),

    paused,
    freezes: context.pipeline.freezes?.map((freeze) => ({
      id: freeze.id ?? null,
      active: freeze.isOn,
      reason: freeze.reason,
      description: describeFreeze(freeze),
    })),
    reporting,
    recent: recent.map((item) => finishedJson(item, context)),
    kept_out: keptOut.map((refusal) => keptOutJson(refusal, context)),
  };
}

function queueJson(queue: QueueStatus, context: JsonContext): QueueJson {
  const itemAhead = itemsAhead(queue, context.pipeline);
  const entries = queue.items.flatMap((item) => entriesOf(item, itemAhead.get(item.id), context));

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

/** Maps each item's id to that of the item ahead. In a gate, an untested item follows its neighbour in the queue. */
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
