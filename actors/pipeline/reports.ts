/** Which reporters hear of what. An item's reports are made one after the other, and never hold up its queue. */
import type { ReportAction, Reporter } from '../../model/pipeline.ts';
import { projectOf } from '../../model/speculation.ts';
import type { ItemResult } from '../../model/status.ts';
import type { Report } from '../../model/work.ts';
import { sourceQueue } from '../addresses.ts';
import type { Ending } from './departure.ts';
import { memberOf } from './placement.ts';
import { reportText } from './report-text.ts';
import { rowOf, type Entry, type Outbox, type Pipeline } from './state.ts';

export type Occasion = Exclude<ReportAction, 'disabled'>;

type Addressee = Pick<Entry, 'id' | 'event' | 'subjects'>;

const OCCASIONS: Record<ItemResult, Occasion> = {
  MERGED: 'success',
  SUCCESS: 'success',
  FAILURE: 'failure',
  ERROR: 'failure',
  MERGE_CONFLICT: 'merge-conflict',
  MERGE_FAILURE: 'merge-conflict',
  CONFIG_ERROR: 'config-error',
  NO_JOBS: 'no-jobs',
  DEQUEUED: 'dequeue',
};

export function reportersOf({ spec, disabled }: Pipeline, occasion: Occasion): readonly Reporter[] {
  if (!disabled.get()) return spec.reporters[occasion];
  return ['enqueue', 'start', 'dequeue'].includes(occasion) ? [] : spec.reporters.disabled;
}

/** A project that does not use a pipeline hears from it only when a change of its own says that it should. */
function participates(pipeline: Pipeline, { subjects }: Addressee): boolean {
  return subjects.some((subject) => memberOf(pipeline, subject)?.participates);
}

export function announce(pipeline: Pipeline, entry: Entry, occasion: 'enqueue' | 'start'): void {
  if (occasion === 'start' || participates(pipeline, entry))
    post(pipeline, entry, compose(pipeline, entry, occasion));
}

/** Tells a change why it cannot enter. */
export function reportRefusal(pipeline: Pipeline, addressee: Addressee, reason: string): void {
  if (!participates(pipeline, addressee)) return;
  post(pipeline, addressee, compose(pipeline, addressee, 'failure', { reason }));
}

export function reportEnding(
  pipeline: Pipeline,
  entry: Entry,
  ending: Ending,
  finished: Outbox['finished'],
): void {
  const { result } = ending;
  const { announced } = rowOf(pipeline.tallies, entry.id);
  const occasion = ending.stranded ? 'failure' : OCCASIONS[result];

  if (!announced && result !== 'CONFIG_ERROR' && !participates(pipeline, entry)) return;
  const isSilent = occasion === 'dequeue' && !(announced && pipeline.spec.reporters.start.length > 0);

  post(pipeline, entry, isSilent ? [] : compose(pipeline, entry, occasion, ending), finished);
  countFailures(pipeline, result);
}

function countFailures({ spec, consecutiveFailures, disabled, context }: Pipeline, result: ItemResult): void {
  const limit = spec.disableAfterConsecutiveFailures;
  if (limit === undefined || disabled.get()) return;

  if (OCCASIONS[result] === 'success') consecutiveFailures.set(0);
  if (result === 'FAILURE') consecutiveFailures.set(consecutiveFailures.get() + 1);
  if (consecutiveFailures.get() < limit) return;

  disabled.set(true);
  context.log(
    'warn',
    `${spec.name} is disabled after ${limit} failures in a row. "sluice resume" enables it.`,
  );
}

function compose(
  pipeline: Pipeline,
  addressee: Addressee,
  occasion: Occasion,
  details?: Partial<Ending>,
): Report[] {
  const reporters = reportersOf(pipeline, occasion);
  if (reporters.length === 0) return [];

  const text = reportText(pipeline.settings, occasion, details);
  return addressee.subjects.flatMap((subject) =>
    reporters
      .filter(({ connection }) => connection === projectOf(subject).connection)
      .map(({ options }) => {
        return {
          type: 'report',
          item: addressee.id,
          marker: pipeline.context.newId(),
          subject,
          text,
          options,
        };
      }),
  );
}

function post(
  pipeline: Pipeline,
  { id, event }: Addressee,
  reports: Report[],
  finished?: Outbox['finished'],
): void {
  const underWay = pipeline.outboxes.get(id)?.reports ?? [];
  const outbox = { event, reports: [...underWay, ...reports], finished };

  if (underWay.length > 0) pipeline.outboxes.set(id, outbox);
  else sendFirst(pipeline, id, outbox);
}

/** Also for a report that failed: the item is done with in every case. */
export function reportMade(pipeline: Pipeline, id: string): void {
  const outbox = pipeline.outboxes.get(id);
  if (outbox) sendFirst(pipeline, id, { ...outbox, reports: outbox.reports.slice(1) });

  const entry = pipeline.entries.get(id);
  if (entry) pipeline.stirred.add(entry.queue);
}

function sendFirst({ outboxes, recent, context }: Pipeline, id: string, outbox: Outbox): void {
  const [report] = outbox.reports;
  if (report) {
    outboxes.set(id, outbox);
    return context.request(sourceQueue(projectOf(report.subject).connection), report, outbox.event);
  }

  outboxes.delete(id);
  if (outbox.finished) recent.push({ ...outbox.finished, finishedAtMs: context.nowMs });
}
