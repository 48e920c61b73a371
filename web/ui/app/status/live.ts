/** Assembles a tenant's status from its rows. A row that has not changed stays the same object. */
import { useMemo, useState } from 'preact/hooks';

import type { LiveFinished, LiveItem, PipelineRow, Row, RowsEvent, TenantRow } from '../../../live-rows.ts';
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

export interface PlacedItem {
  readonly item: LiveItem;
  readonly pipeline: LivePipeline;
  /** All the items of the item's queue. `position` is the item's index among them. */
  readonly items: readonly LiveItem[];
  readonly position: number;
  /** True if the item is failing in a shared queue, so that the items behind it are tested without it. */
  readonly isAside: boolean;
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
  if (!tenant) return undefined;

  const items = rows.filter((row) => row.kind === 'item');
  const next = new Map(items.map((row) => [row.after, row.item]));

  const pipelineOf = (row: PipelineRow): LivePipeline => ({
    ...row,
    queues: items
      .filter(({ pipeline }) => pipeline === row.name)
      .flatMap(({ queue, item }) => (queue ? [{ ...queue, items: itemsFrom(item, next) }] : []))
      .sort(row.manager === 'independent' ? byAge : (a, b) => a.name.localeCompare(b.name) || byAge(a, b)),
    recent: rows
      .flatMap((each) => (each.kind === 'finished' && each.pipeline === row.name ? [each.item] : []))
      .sort((a, b) => b.finishedAtMs - a.finishedAtMs),
  });

  const pipelines = rows.filter((row) => row.kind === 'pipeline');
  const inOrder = tenant.pipelines.flatMap((name) => pipelines.filter((row) => row.name === name));
  return { ...tenant, pipelines: inOrder.map(pipelineOf) };
}

function itemsFrom(first: LiveItem, next: ReadonlyMap<string | undefined, LiveItem>): LiveItem[] {
  const items: LiveItem[] = [];
  for (let item: LiveItem | undefined = first; item; item = next.get(item.id)) items.push(item);
  return items;
}

function byAge(a: LiveQueue, b: LiveQueue): number {
  return (a.items[0]?.enqueuedAtMs ?? 0) - (b.items[0]?.enqueuedAtMs ?? 0);
}
