/** Splits a status into rows, so that a viewer can be sent only the rows that have changed. */
import { refRecordOf, type RefRecord } from '../model/builds/history.ts';
import { describeFreeze } from '../model/merge-freeze.ts';
import { asSubject } from '../model/speculation.ts';
import type { FinishedItem, ItemStatus, KeptOut, PipelineStatus, TenantStatus } from '../model/status.ts';

/** Each pipeline shows this many finished items, and as many changes that it kept out. History has older items. */
const RECENT_SHOWN = 8;

type WithRefs<Item> = Omit<Item, 'subject' | 'cycle' | 'carried'> & { readonly refs: readonly RefRecord[] };

export type LiveItem = WithRefs<ItemStatus> & { readonly carried?: readonly RefRecord[] };
export type LiveFinished = Omit<WithRefs<FinishedItem>, 'jobs'>;
export type LiveKeptOut = Omit<KeptOut, 'change'> & { readonly ref: RefRecord };

export interface TenantRow extends Required<Pick<TenantStatus, 'ready' | 'troubles' | 'waits'>> {
  readonly kind: 'tenant';
  readonly loadError?: string;
  readonly errors: number;
  readonly warnings: number;
  readonly pipelines: readonly string[];
}

export interface PipelineRow extends Pick<
  PipelineStatus,
  'name' | 'description' | 'manager' | 'paused' | 'disabled' | 'merges'
> {
  readonly kind: 'pipeline';
  readonly keptOut: readonly LiveKeptOut[];
  readonly freezes?: readonly { readonly id?: string; readonly isOn: boolean; readonly text: string }[];
}

/** A row names the item before it instead of a position, so that an item that leaves changes only one other row. */
export interface ItemRow {
  readonly kind: 'item';
  readonly pipeline: string;
  readonly after?: string;
  /** Only the first item of a queue has this. */
  readonly queue?: { readonly name: string; readonly window: number };
  readonly item: LiveItem;
}

export interface FinishedRow {
  readonly kind: 'finished';
  readonly pipeline: string;
  readonly item: LiveFinished;
}

export type Row = TenantRow | PipelineRow | ItemRow | FinishedRow;

/** One event of the stream, with its rows by key. In a patch, `null` removes the row. */
export interface RowsEvent {
  readonly nowMs: number;
  readonly rows: Readonly<Record<string, Row | null>>;
}

export function* rowsOf(status: TenantStatus): Generator<[key: string, Row]> {
  const { ready, loadError, problems, troubles = [], waits = [] } = status;
  const errors = problems.filter(({ severity }) => severity === 'error').length;
  const warnings = problems.length - errors;
  const pipelines = status.pipelines.map(({ name }) => name);

  yield ['tenant', { kind: 'tenant', ready, loadError, errors, warnings, troubles, waits, pipelines }];
  for (const pipeline of status.pipelines) yield* rowsOfPipeline(pipeline);
}

function* rowsOfPipeline(status: PipelineStatus): Generator<[key: string, Row]> {
  const { name: pipeline, description, manager, paused, disabled, merges } = status;
  const keptOut = (status.keptOut ?? [])
    .slice(0, RECENT_SHOWN)
    .map(({ change, ...rest }) => ({ ...rest, ref: refRecordOf(asSubject(change)) }));
  const freezes = status.freezes?.map((freeze) => ({
    id: freeze.id,
    isOn: freeze.isOn,
    text: describeFreeze(freeze),
  }));
  yield [
    `pipeline ${pipeline}`,
    { kind: 'pipeline', name: pipeline, description, manager, paused, disabled, merges, keptOut, freezes },
  ];

  for (const { items, ...queue } of status.queues) {
    for (const [index, { subject, cycle, carried, ...item }] of items.entries()) {
      const place = index === 0 ? { queue } : { after: items[index - 1]?.id };
      const refs = { refs: refsOf({ subject, cycle }), carried: carried?.map(asSubject).map(refRecordOf) };
      yield [`item ${item.id}`, { kind: 'item', pipeline, ...place, item: { ...item, ...refs } }];
    }
  }

  for (const { subject, cycle, jobs, ...item } of status.recent.slice(0, RECENT_SHOWN)) {
    const refs = refsOf({ subject, cycle });
    yield [`finished ${item.id}`, { kind: 'finished', pipeline, item: { ...item, refs } }];
  }
}

export function refsOf({ subject, cycle }: Pick<ItemStatus, 'subject' | 'cycle'>): RefRecord[] {
  return (cycle?.length ? cycle.map(asSubject) : [subject]).map(refRecordOf);
}
