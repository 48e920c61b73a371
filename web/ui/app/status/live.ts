/** Assembles a tenant's status from its rows. A row that has not changed stays the same object. */
import { useMemo, useState } from 'preact/hooks';

import type {
  ItemRow,
  LiveFinished,
  LiveItem,
  PipelineRow,
  Row,
  RowsEvent,
  TenantRow,
} from '../../../live-rows.ts';
import { ApiError } from '../lib/api.ts';
import { setClock } from '../lib/clock.ts';
import { useStream } from '../lib/stream.ts';
import { useTenant } from '../lib/tenant.ts';

export interface LiveQueue {
  readonly name: string;
  readonly window: number;
  readonly items: readonly LiveItem[];
}

export interface LivePipeline extends PipelineRow {
  readonly queues: readonly LiveQueue[];
  readonly recent: readonly LiveFinished[];
}

export interface LiveTenant extends Omit<TenantRow, 'pipelines'> {
  readonly pipelines: readonly LivePipeline[];
}

export function useStatus(): { status?: LiveTenant; error?: ApiError } {
  const [rows, setRows] = useState<ReadonlyMap<string, Row>>(new Map());
  const [outage, setOutage] = useState<ApiError>();

  const error = useStream(useTenant().api('status/events'), (name, data) => {
    if (name === 'trouble') setOutage(new ApiError(503, JSON.parse(data) as string));
    if (name !== 'whole' && name !== 'patch') return;

    const event = JSON.parse(data) as RowsEvent;
    setClock(event.nowMs);
    setOutage(undefined);
    setRows((before) => patched(name === 'patch' ? before : new Map(), event));
  });

  const status = useMemo(() => statusOf(rows), [rows]);
  return error && !error.isTransient ? { error } : { status, error: error ?? outage };
}

function patched(before: ReadonlyMap<string, Row>, event: RowsEvent): Map<string, Row> {
  const rows = new Map(before);
  for (const [key, row] of Object.entries(event.rows)) {
    if (row) rows.set(key, row);
    else rows.delete(key);
  }
  return rows;
}

function statusOf(byKey: ReadonlyMap<string, Row>): LiveTenant | undefined {
  const rows = [...byKey.values()];
  const tenant = rows.find((row) => row.kind === 'tenant');
  const items = rows.filter((row) => row.kind === 'item');
  const next = new Map(items.map((row) => [row.after, row]));

  const pipelineOf = (row: PipelineRow): LivePipeline => ({
    ...row,
    queues: items
      .flatMap((first) =>
        first.pipeline === row.name && first.queue ? [{ ...first.queue, items: itemsFrom(first, next) }] : [],
      )
      .sort(row.manager === 'independent' ? byAge : (a, b) => a.name.localeCompare(b.name) || byAge(a, b)),
    recent: rows
      .flatMap((each) => (each.kind === 'finished' && each.pipeline === row.name ? [each.item] : []))
      .sort((a, b) => b.finishedAtMs - a.finishedAtMs),
  });

  const pipelines = rows.filter((row) => row.kind === 'pipeline');
  return (
    tenant && {
      ...tenant,
      pipelines: tenant.pipelines.flatMap((name) =>
        pipelines.filter((row) => row.name === name).map(pipelineOf),
      ),
    }
  );
}

function itemsFrom(first: ItemRow, next: ReadonlyMap<string | undefined, ItemRow>): LiveItem[] {
  const items: LiveItem[] = [];
  for (let row: ItemRow | undefined = first; row; row = next.get(row.item.id)) items.push(row.item);
  return items;
}

function byAge(a: LiveQueue, b: LiveQueue): number {
  return (a.items[0]?.enqueuedAtMs ?? 0) - (b.items[0]?.enqueuedAtMs ?? 0);
}
