/** Words the sections of the comment, and the statuses of jobs. */
import type { Change } from '../../../model/change.ts';
import { describeStanding, NEXT_STEPS, RESULT_WORDS, type Progress } from '../../../model/progress.ts';
import type { JobStatus } from '../../../model/status.ts';
import { formatForReport } from '../../../model/values/duration.ts';
import type { Report } from '../../../model/work/source.ts';
import { asInertMarkdown } from '../../remote/text.ts';
import { jobDescription, type JobMark } from './forge.ts';
import type { Section } from './sections.ts';

/** Each status takes a request. The comment and the pipeline's own status cover the other jobs. */
const MAX_JOB_MARKS = 50;

type Origin = Pick<Progress, 'tenant' | 'pipeline' | 'statusUrl'>;

export function nameOf({ tenant, pipeline }: Origin): string {
  return `${tenant}/${pipeline}`;
}

export function sectionOfReport({ facts, text }: Report, change: Change): Section {
  const { item, timeMs, action, result, pipeline } = facts;
  const words = text.startsWith(`[${pipeline}] `) ? text.slice(pipeline.length + 3) : text;
  const paragraphs = [
    withShortLinks(words, facts.jobs),
    result && (result === 'MERGED' ? RESULT_WORDS.MERGED : NEXT_STEPS[result]),
  ];

  const hasEnded = action !== 'enqueue' && action !== 'start';
  return {
    name: nameOf(facts),
    patchset: change.patchset,
    timeMs,
    item,
    hasEnded,
    text: textOf(facts, change, paragraphs),
  };
}

/** A report is plain text, which has the address of each log in full. */
function withShortLinks(text: string, jobs: readonly JobStatus[]): string {
  const logs = new Set(jobs.map(({ logUrl }) => logUrl));
  return text.replace(/\S+/g, (word) => (logs.has(word) ? `(${link('log', word)})` : word));
}

/** A job can choose the address of its log, and must not end the link early with it. */
function link(text: string, url: string | undefined): string {
  const escaped = (character: string) => `%${character.charCodeAt(0).toString(16).padStart(2, '0')}`;
  return url ? `[${text}](${url.replace(/[()\\ \t\r\n]/g, escaped)})` : text;
}

export function sectionOfProgress(progress: Progress): Section {
  const { change, timeMs, stage } = progress;
  const item = stage.kind === 'kept-out' ? undefined : stage.item;
  const text = textOf(progress, change, paragraphsOf(progress));
  return {
    name: nameOf(progress),
    patchset: change.patchset,
    timeMs,
    item,
    hasEnded: stage.kind === 'dequeued',
    text,
  };
}

function paragraphsOf({ stage, jobs, change }: Progress): (string | undefined)[] {
  if (stage.kind === 'kept-out') return [`It has not entered. ${stage.reason}`];
  if (stage.kind === 'dequeued')
    return [
      `${RESULT_WORDS.DEQUEUED} ${stage.reason ?? ''}`,
      'Comment `/sluice why` to learn what it needs now.',
    ];

  const due =
    stage.dueAtMs &&
    ` It should be done at about ${new Date(stage.dueAtMs).toISOString().slice(11, 16)} UTC.`;
  const lines = jobsOf(change, jobs).map((job) => `- ${link(job.name, job.logUrl)}: ${stateWords(job)}`);
  return [describeStanding(stage) + (due || ''), lines.join('\n')];
}

function textOf(origin: Origin, change: Change, paragraphs: readonly (string | undefined)[]): string {
  const heading = `#### ${link(origin.pipeline, origin.statusUrl)} · ${change.commit.slice(0, 10)}`;
  return asInertMarkdown([heading, ...paragraphs].filter(Boolean).join('\n\n').trim());
}

/** `hasEnded` is true once the item has left, when a job that has no result will get none. */
export function marksOf(
  origin: Origin,
  change: Change,
  jobs: readonly JobStatus[],
  hasEnded: boolean,
): JobMark[] {
  return jobsOf(change, jobs)
    .slice(0, MAX_JOB_MARKS)
    .map((job) => {
      const mark = { context: `${nameOf(origin)}/${job.name}`, url: job.logUrl ?? origin.statusUrl };
      if (hasEnded && !job.result) return cancelled(mark);
      return {
        ...mark,
        state: stateOf(job),
        description: jobDescription(job.result ? stateWords(job) : job.state),
      };
    });
}

export function cancelled({ context, url }: Pick<JobMark, 'context' | 'url'>): JobMark {
  return { context, url, state: 'cancelled', description: jobDescription('cancelled') };
}

function jobsOf({ label }: Change, jobs: readonly JobStatus[]): JobStatus[] {
  return jobs.filter(({ changes }) => changes?.includes(label) ?? true);
}

/** A forge sums up a commit's statuses, so a job that does not count against the change shows as passed. */
function stateOf({ state, result, voting }: JobStatus): JobMark['state'] {
  if (!result) return state === 'running' ? 'running' : 'pending';
  if (result === 'SUCCESS' || result === 'SKIPPED' || !voting) return 'success';
  return result === 'CANCELED' ? 'cancelled' : 'failure';
}

function stateWords({ state, result, durationMs, voting, waitingFor }: JobStatus): string {
  if (!result) return waitingFor === undefined ? state : `waits for ${waitingFor}`;
  return [result, durationMs && `in ${formatForReport(durationMs)}`, !voting && '(non-voting)']
    .filter(Boolean)
    .join(' ');
}
