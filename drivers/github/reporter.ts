import { NO_COMMIT, type Change } from '../../model/change.ts';
import { projectOf } from '../../model/speculation.ts';
import type { Land, Report } from '../../model/work/source.ts';
import { clip } from '../change-text.ts';
import type { LandingWay } from '../hosted/landing/settings.ts';
import type { ReportStep } from '../remote/report-steps.ts';
import { ignoring } from '../remote/requests/errors.ts';
import { CLOCK_SLACK_MS, isMarked, markedComment } from '../remote/text.ts';
import type { GithubClient } from './api/client.ts';
import { conclusionOf, postCheck, type Check } from './check-runs.ts';
import type { PullReport } from '../pull-requests/reporter.ts';

const MAX_BODY_LENGTH = 65_000;
const MAX_DESCRIPTION_LENGTH = 140;

/** The fields that a status, a check and a review have in common. Only a change can get a review. */
type Result = Omit<Check, 'state' | 'job'> & { readonly change?: Change };

export function stepsOf(client: GithubClient, report: Report, landing: LandingWay): ReportStep[] {
  const { subject, facts, text } = report;
  const options = report.options as PullReport;
  const commit = subject.kind === 'change' ? subject.change.commit : subject.update.newCommit;
  if (commit === NO_COMMIT) return [];

  const change = subject.kind === 'change' ? subject.change : undefined;
  const fields = {
    change,
    project: projectOf(subject).project,
    commit,
    item: facts.item,
    context: `${facts.tenant}/${facts.pipeline}`,
    text,
    url: facts.statusUrl,
    comments: facts.fileComments,
  };
  // A merge by the API has posted the status and the review just before.
  const unposted =
    facts.result === 'MERGED' && options.merge && landing === 'api' ? { check: options.check } : options;

  // The pipeline's own result comes last, since it may be what triggers the next pipeline.
  return [
    ...(change ? commentAndLabelSteps(client, change, report) : []),
    ...(options['check-per-job'] ? jobChecks(client, fields, report) : []),
    ...resultSteps(client, unposted, fields),
  ];
}

/** Returns the steps that post what branch protection may require before the merge. */
export function stepsBefore(client: GithubClient, { change, item, options, by }: Land): ReportStep[] {
  const fields = {
    change,
    project: change.project,
    commit: change.commit,
    item,
    context: `${by.tenant}/${by.pipeline}`,
    text: `[${by.pipeline}] Build succeeded.`,
    url: by.statusUrl,
    comments: [],
  };
  return resultSteps(client, options, fields);
}

function resultSteps(client: GithubClient, options: PullReport, fields: Result): ReportStep[] {
  const { status, check, review, 'review-body': text = fields.text } = options;
  const { change } = fields;
  return [
    review !== undefined &&
      change !== undefined &&
      (() => postReview(client, change, review, { ...fields, text })),
    status !== undefined && (() => postStatus(client, fields, status)),
    check !== undefined && (() => postCheck(client, { ...fields, state: check })),
  ];
}

function commentAndLabelSteps(client: GithubClient, change: Change, report: Report): ReportStep[] {
  const { comment = true, label = [], unlabel = [] } = report.options as PullReport;
  const send = (route: string, parameters: object) =>
    client.send(change.project, route, { issue_number: change.number, ...parameters });

  return [
    comment && (() => postComment(client, change, report)),
    ...unlabel.map(
      (name) => () => send('DELETE /issues/{issue_number}/labels/{name}', { name }).catch(ignoring(404)),
    ),
    label.length > 0 && (() => send('POST /issues/{issue_number}/labels', { labels: label })),
  ];
}

function jobChecks(client: GithubClient, fields: Result, { facts, subject }: Report): ReportStep[] {
  const own = facts.jobs.filter(
    ({ changes }) => subject.kind === 'ref' || (changes?.includes(subject.change.label) ?? true),
  );

  return own.map((job) => () => {
    const result = `${job.result ?? 'Unfinished'}${job.voting ? '' : ' (non-voting)'}`;
    const text = [result, job.detail ?? []].flat().join('\n\n');
    const url = job.logUrl ?? fields.url;
    return postCheck(client, { ...fields, job: job.name, state: conclusionOf(job), text, url, comments: [] });
  });
}

async function postComment(client: GithubClient, { project, number }: Change, report: Report): Promise<void> {
  const { text, marker, facts } = report;
  const since = new Date(facts.timeMs - CLOCK_SLACK_MS).toISOString().replace(/\.\d+/, '');
  const earlier = await client.comments({ project, number }, { since });
  if (earlier.some(({ body }) => isMarked(body, marker))) return;

  const body = markedComment(text, marker, MAX_BODY_LENGTH);
  await client.send(project, 'POST /issues/{issue_number}/comments', { issue_number: number, body });
}

async function postReview(
  client: GithubClient,
  change: Change,
  kind: string,
  { item, text }: Result,
): Promise<void> {
  const marker = `${item}.${kind}`;
  if ((await client.reviews(change)).some(({ body }) => isMarked(body, marker))) return;

  await client.send(change.project, 'POST /pulls/{pull_number}/reviews', {
    pull_number: change.number,
    commit_id: change.commit,
    event: kind.replace('-', '_').toUpperCase(),
    body: markedComment(text, marker, MAX_BODY_LENGTH),
  });
}

async function postStatus(client: GithubClient, fields: Result, state: string): Promise<void> {
  const { project, commit: sha, context, text, url } = fields;
  // GitHub refuses a description that has a four-byte character.
  const description = clip(text.replace(/\n[^]*|[^\0-\uFFFF]/gu, ''), MAX_DESCRIPTION_LENGTH);
  await client.send(project, 'POST /statuses/{sha}', { sha, context, state, description, target_url: url });
}
