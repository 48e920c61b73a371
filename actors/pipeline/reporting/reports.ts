/** Decides which reporters report on what, and writes their reports. */
import type { Reporter } from '../../../model/pipeline.ts';
import type { ReportFacts } from '../../../model/report.ts';
import { changesOf, labelOf, projectOf } from '../../../model/speculation.ts';
import type { ItemResult } from '../../../model/status.ts';
import { projectFor } from '../projects.ts';
import { rowOf, type QueueItem } from '../state.ts';
import type { Pipeline } from '../strategy.ts';
import type { ItemEnding, Occasion } from './ending.ts';
import { sendReports, type AddressedReport } from './outbox.ts';
import { reportText } from './text.ts';

/** An item, or a change that was refused and so never became one. */
type Reported = Pick<QueueItem, 'id' | 'event' | 'subjects'> & { readonly enqueuedAtMs?: number };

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

/** A project that does not use a pipeline gets a report only when the change itself adds jobs there. */
function participates(pipeline: Pipeline, { subjects }: Reported): boolean {
  return subjects.some((subject) => projectFor(pipeline, subject)?.participates);
}

export function reportProgress(pipeline: Pipeline, item: QueueItem, occasion: 'enqueue' | 'start'): void {
  if (occasion === 'start' || participates(pipeline, item))
    sendReports(pipeline, item, compose(pipeline, item, occasion));
}

/** Leaves a comment on each of the item's changes, with no vote. */
export function comment(pipeline: Pipeline, item: QueueItem, words: string): void {
  const { context, spec } = pipeline;
  const text = `[${spec.name}] ${words}`;
  const facts = { ...factsOf(pipeline, item, 'enqueue', {}), fileComments: [] };

  const reports = item.subjects.map((subject): AddressedReport => ({
    connection: projectOf(subject).connection,
    report: { type: 'report', item: item.id, marker: context.newId(), subject, text, facts, options: {} },
  }));
  if (participates(pipeline, item)) sendReports(pipeline, item, reports);
}

/** Tells a change why it cannot enter. */
export function reportRefusal(pipeline: Pipeline, refused: Reported, reason: string): void {
  if (!participates(pipeline, refused)) return;
  sendReports(pipeline, refused, compose(pipeline, refused, 'failure', { reason }));
}

export function reportEnding(pipeline: Pipeline, item: QueueItem, ending: ItemEnding): void {
  const { id, event, subjects, enqueuedAtMs } = item;
  const { result, reason, buildset, jobs = [] } = ending;
  const { announced } = rowOf(pipeline.records, id);
  if (!announced && result !== 'CONFIG_ERROR' && !participates(pipeline, item)) return;

  const occasion = ending.stranded ? 'failure' : OCCASIONS[result];
  const isSilent = occasion === 'dequeue' && !(announced && pipeline.spec.reporters.start.length > 0);
  const cycle = subjects.length > 1 ? changesOf(subjects) : undefined;
  const finished = { id, event, subject: subjects[0], cycle, enqueuedAtMs, buildset, result, reason, jobs };

  sendReports(pipeline, item, isSilent ? [] : compose(pipeline, item, occasion, ending), finished);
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
  reported: Reported,
  occasion: Occasion,
  details: Partial<ItemEnding> = {},
): AddressedReport[] {
  const reporters = reportersOf(pipeline, occasion);
  if (reporters.length === 0) return [];

  const text = reportText(pipeline.settings, occasion, details);
  const facts = factsOf(pipeline, reported, occasion, details);

  return reported.subjects.flatMap((subject, index) => {
    const fileComments = details.fileComments?.filter(({ change }) => change === labelOf(subject)) ?? [];
    const applies = ({ connection, hearsEveryItem }: Reporter): boolean =>
      hearsEveryItem ? index === 0 : connection === projectOf(subject).connection;

    return reporters.filter(applies).map(({ connection, hearsEveryItem, options }): AddressedReport => {
      const report = {
        type: 'report',
        // Such a reporter gets its own outbox, so that a mail server that is down holds up no forge and no merge.
        item: hearsEveryItem ? `${reported.id} ${connection}` : reported.id,
        marker: pipeline.context.newId(),
        subject,
        text,
        facts: { ...facts, fileComments, ...(hearsEveryItem && { returned: details.returned }) },
        options,
      } as const;
      return { connection, report };
    });
  });
}

function factsOf(
  { tenant, spec, settings, context }: Pipeline,
  { id: item, event, subjects, enqueuedAtMs }: Reported,
  action: Occasion,
  { result, reason, buildset, jobs = [] }: Partial<ItemEnding>,
): Omit<ReportFacts, 'fileComments'> {
  const origin = { tenant, pipeline: spec.name, statusUrl: settings.statusUrl };
  const outcome = { result, reason, buildset, jobs };
  return { ...origin, action, item, event, subjects, enqueuedAtMs, timeMs: context.nowMs, ...outcome };
}
