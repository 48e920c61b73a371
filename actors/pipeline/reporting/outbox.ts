/** Sends an item's reports one after the other. They never hold up its queue. */
import type { Failure } from '../../../model/faults/failure.ts';
import { labelOf } from '../../../model/speculation.ts';
import type { Report } from '../../../model/work/source.ts';
import { sourceQueue } from '../../addresses.ts';
import type { QueueItem, ReportOutbox } from '../state.ts';
import type { Pipeline } from '../strategy.ts';

export type AddressedReport = ReportOutbox['reports'][number];

/** With this many outboxes waiting, as when a broker is down for days, further reports go only to forges. */
const MAX_OUTBOXES = 20_000;

export function sendReports(
  pipeline: Pipeline,
  { id, event }: Pick<QueueItem, 'id' | 'event'>,
  reports: AddressedReport[],
  finished?: ReportOutbox['finished'],
): void {
  const isForForge = ({ report }: AddressedReport): boolean => report.item === id;
  append(pipeline, id, { event, reports: reports.filter(isForForge), finished });

  for (const other of reports.filter((one) => !isForForge(one))) {
    const dropped = `A report to ${other.connection} was dropped: too many are waiting.`;
    if (pipeline.outboxes.size >= MAX_OUTBOXES) pipeline.context.log('error', dropped, event);
    else append(pipeline, other.report.item, { event, reports: [other] });
  }
}

/** Sends the next report of an outbox. The item may have been waiting for this one in order to land. */
export function onReportDone(pipeline: Pipeline, key: string): void {
  const outbox = pipeline.outboxes.get(key);
  if (outbox) sendFirst(pipeline, key, { ...outbox, reports: outbox.reports.slice(1) });

  const item = pipeline.items.get(key);
  if (item) pipeline.dirtyQueues.add(item.queue);
}

/** The operator sees a report that the forge has refused here, and one whose tries are used up as a dead letter. */
export function onReportFailed(pipeline: Pipeline, { item, subject }: Report, failure: Failure): void {
  if (failure.kind === 'lasting') {
    const what = `Reporting on ${labelOf(subject)}`;
    pipeline.lostReports.push({
      what,
      why: failure.reason,
      state: 'set-aside',
      sinceMs: pipeline.context.nowMs,
    });
  }
  onReportDone(pipeline, item);
}

function append(pipeline: Pipeline, key: string, more: ReportOutbox): void {
  const underWay = pipeline.outboxes.get(key)?.reports ?? [];
  const outbox = { ...more, reports: [...underWay, ...more.reports] };

  if (underWay.length > 0) pipeline.outboxes.set(key, outbox);
  else sendFirst(pipeline, key, outbox);
}

function sendFirst({ outboxes, recent, context }: Pipeline, key: string, outbox: ReportOutbox): void {
  const [first] = outbox.reports;
  if (first) {
    outboxes.set(key, outbox);
    return context.request(sourceQueue(first.connection), first.report, outbox.event);
  }

  outboxes.delete(key);
  if (outbox.finished) recent.push({ ...outbox.finished, finishedAtMs: context.nowMs });
}
