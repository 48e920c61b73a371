/** Writes the text of a report. */
import type { PipelineSpec } from '../../../model/pipeline.ts';
import type { JobStatus } from '../../../model/status.ts';
import { formatForReport } from '../../../model/values/duration.ts';
import type { PipelineConfiguration } from '../messages.ts';
import type { ItemEnding, Occasion } from './ending.ts';

/** Jobs write warnings, so their number and length are limited here. */
const MAX_WARNINGS = 20;
const MAX_WARNING_LENGTH = 1000;

/** The occasions whose messages may hold `{pipeline.name}` and `{item_url}`. */
const WITH_FIELDS: readonly Occasion[] = ['enqueue', 'start', 'no-jobs'];

export function reportText(
  settings: PipelineConfiguration,
  occasion: Occasion,
  details: Partial<ItemEnding> = {},
): string {
  const { name, messages, v2Report } = settings.spec;
  const { reason, jobs = [], warnings = [] } = details;
  const message = messages[occasion === 'config-error' ? 'failure' : occasion];
  const hasFields = WITH_FIELDS.includes(occasion);

  const paragraphs = [
    `[${name}] ${hasFields ? fillIn(message, settings) : message}`,
    reason ?? '',
    jobs.flatMap((job) => [v2Report ? v2JobLine(job, v2Report) : jobLine(job), ...notesOn(job)]).join('\n'),
    ...warnings.slice(0, MAX_WARNINGS).map((warning) => `Warning: ${warning.slice(0, MAX_WARNING_LENGTH)}`),
    hasFields ? '' : messages.footer,
  ];
  return paragraphs
    .map((paragraph) => paragraph.trimEnd())
    .filter(Boolean)
    .join('\n\n');
}

function fillIn(message: string, { spec, statusUrl = '' }: PipelineConfiguration): string {
  return message.replace(/\{(pipeline|pipeline\.name|item_url|status_url)\}/g, (_, field: string) =>
    field.startsWith('pipeline') ? spec.name : statusUrl,
  );
}

function jobLine({ name, changes, result, durationMs, voting, detail, logUrl }: JobStatus): string {
  const parts = [
    `- ${name}${changes ? ` (${changes.join(', ')})` : ''}: ${result ?? 'unfinished'}`,
    durationMs ? `in ${formatForReport(durationMs)}` : '',
    voting ? '' : '(non-voting)',
    logUrl ?? '',
  ];
  return parts.filter(Boolean).join(' ') + (detail ? `\n  ${detail}` : '');
}

function notesOn({ failedTries = [], quarantine }: JobStatus): string[] {
  const tries = failedTries.map(({ result, durationMs, logUrl }, index) =>
    [`Try ${index + 1}: ${result}`, durationMs && `in ${formatForReport(durationMs)}`, logUrl]
      .filter(Boolean)
      .join(' '),
  );
  return [...tries, ...(quarantine === undefined ? [] : [quarantine])].map((note) => `  ${note}`);
}

function v2JobLine(job: JobStatus, { namesJobs, hasTimes }: NonNullable<PipelineSpec['v2Report']>): string {
  const { name, result = 'unfinished', wording, durationMs, voting, detail, logUrl = name } = job;
  const time = hasTimes && durationMs ? ` in ${v2Duration(durationMs)}` : '';

  const line = `- ${namesJobs ? `${name} ` : ''}${logUrl} : ${wording ?? result}${time}${voting ? '' : ' (non-voting)'}`;
  return detail && detail !== wording ? `${line}\n  ${detail}` : line;
}

/** Zuul v2 wrote a duration as `1h 02m 03s`. */
function v2Duration(ms: number): string {
  const seconds = Math.floor(ms / 1000);
  const parts = [`${Math.floor(seconds / 3600)}h`, `${Math.floor(seconds / 60) % 60}m`, `${seconds % 60}s`];
  return parts
    .map((part) => part.padStart(3, '0'))
    .join(' ')
    .replace(/^(00[hm] )*0?/, '');
}
