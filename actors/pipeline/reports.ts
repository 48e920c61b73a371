/** Which reporters hear of what. An item's reports are made one after the other, and never hold up its queue. */
import type { ReportAction, Reporter } from '../../model/pipeline.ts';
import type { ReportFacts } from '../../model/report.ts';
import { labelOf, projectOf } from '../../model/speculation.ts';
import type { ItemResult } from '../../model/status.ts';
import { sourceQueue } from '../addresses.ts';
import type { Ending } from './departure.ts';
import { memberOf } from './placement.ts';
import { reportText } from './report-text.ts';
import { rowOf, type Entry, type Outbox, type Pipeline } from './state.ts';

export type Occasion = Exclude<ReportAction, 'disabled'>;

type Addressee = Pick<Entry, 'id' | 'event' | 'subjects'> & { readonly enqueuedAtMs?: number };

type Letter = Outbox['reports'][number];

/** With this many waiting, as when a broker is down for days, further reports go only to forges. */
const MAX_OUTBOXES = 20_000;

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

/** A comment on each of its changes, with no vote. */
export function remark(pipeline: Pipeline, entry: Entry, words: string): void {
  const text = `[${pipeline.spec.name}] ${words}`;
  const facts = { ...factsOf(pipeline, entry, 'enqueue', {}), fileComments: [] };

  const letters = entry.subjects.map((subject): Letter => ({
    connection: projectOf(subject).connection,
    report: {
      type: 'report',
      item: entry.id,
      marker: pipeline.context.newId(),
      subject,
      text,
      facts,
      options: {},
    },
  }));
  if (participates(pipeline, entry)) post(pipeline, entry, letters);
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
  details: Partial<Ending> = {},
): Letter[] {
  const reporters = reportersOf(pipeline, occasion);
  if (reporters.length === 0) return [];

  const text = reportText(pipeline.settings, occasion, details);
  const facts = factsOf(pipeline, addressee, occasion, details);

  return addressee.subjects.flatMap((subject, index) => {
    const fileComments = details.fileComments?.filter(({ change }) => change === labelOf(subject)) ?? [];
    const hears = ({ connection, hearsEveryItem }: Reporter): boolean =>
      hearsEveryItem ? index === 0 : connection === projectOf(subject).connection;

    return reporters.filter(hears).map(({ connection, hearsEveryItem, options }): Letter => {
      const report = {
        type: 'report',
        // An outbox of its own, so that a mail server that is down holds up no forge and no merge.
        item: hearsEveryItem ? `${addressee.id} ${connection}` : addressee.id,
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
  { id: item, event, subjects, enqueuedAtMs }: Addressee,
  action: Occasion,
  { result, reason, buildset, jobs = [] }: Partial<Ending>,
): Omit<ReportFacts, 'fileComments'> {
  const place = { tenant, pipeline: spec.name, statusUrl: settings.statusUrl };
  const outcome = { result, reason, buildset, jobs };
  return { ...place, action, item, event, subjects, enqueuedAtMs, timeMs: context.nowMs, ...outcome };
}

function post(
  pipeline: Pipeline,
  { id, event }: Addressee,
  letters: Letter[],
  finished?: Outbox['finished'],
): void {
  const isForForge = ({ report }: Letter): boolean => report.item === id;
  append(pipeline, id, { event, reports: letters.filter(isForForge), finished });

  for (const letter of letters.filter((one) => !isForForge(one))) {
    if (pipeline.outboxes.size < MAX_OUTBOXES)
      append(pipeline, letter.report.item, { event, reports: [letter] });
    else
      pipeline.context.log(
        'error',
        `A report to ${letter.connection} was dropped: too many are waiting.`,
        event,
      );
  }
}

function append(pipeline: Pipeline, key: string, more: Outbox): void {
  const underWay = pipeline.outboxes.get(key)?.reports ?? [];
  const outbox = { ...more, reports: [...underWay, ...more.reports] };

  if (underWay.length > 0) pipeline.outboxes.set(key, outbox);
  else sendFirst(pipeline, key, outbox);
}

/** Also for a report that failed: the item is done with in every case. */
export function reportMade(pipeline: Pipeline, id: string): void {
  const outbox = pipeline.outboxes.get(id);
  if (outbox) sendFirst(pipeline, id, { ...outbox, reports: outbox.reports.slice(1) });

  const entry = pipeline.entries.get(id);
  if (entry) pipeline.stirred.add(entry.queue);
}

function sendFirst({ outboxes, recent, context }: Pipeline, id: string, outbox: Outbox): void {
  const [letter] = outbox.reports;
  if (letter) {
    outboxes.set(id, outbox);
    return context.request(sourceQueue(letter.connection), letter.report, outbox.event);
  }

  outboxes.delete(id);
  if (outbox.finished) recent.push({ ...outbox.finished, finishedAtMs: context.nowMs });
}
