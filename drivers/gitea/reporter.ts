/** Posts reports. Gitea has no check runs, so a check is posted as a status, and comments on files as a review. */
import { NO_COMMIT, type Change } from '../../model/change.ts';
import type { FileComment } from '../../model/report.ts';
import { projectOf } from '../../model/speculation.ts';
import type { Land, Report } from '../../model/work/source.ts';
import { clip } from '../change-text.ts';
import type { LandingWay } from '../hosted/landing/settings.ts';
import type { PullReport } from '../pull-requests/reporter.ts';
import type { ReportStep } from '../remote/report-steps.ts';
import { asInertMarkdown, isMarked, markedComment } from '../remote/text.ts';
import { issuePath, pullPath, repoPath, type GiteaClient } from './api/client.ts';
import { label, listOf } from './api/replies.ts';

const MAX_BODY_LENGTH = 60_000;
const MAX_DESCRIPTION_LENGTH = 140;

/** Gitea makes a review's comments one at a time, with a run of git for each. */
const MAX_FILE_COMMENTS = 50;

const NEW_LABEL_COLOR = '#ededed';
const ITEM_FRAGMENT = '#sluice-item-';

const STATES_OF_CHECKS = {
  queued: 'pending',
  in_progress: 'pending',
  success: 'success',
  neutral: 'success',
  skipped: 'success',
  failure: 'failure',
  cancelled: 'error',
};

const REVIEW_EVENTS = { approve: 'APPROVED', 'request-changes': 'REQUEST_CHANGES', comment: 'COMMENT' };

/** The fields that a status and a review have in common. Only a change can get a review. */
interface Result {
  readonly change?: Change;
  readonly project: string;
  readonly commit: string;
  readonly item: string;
  readonly context: string;
  readonly text: string;
  readonly url?: string;
}

export function stepsOf(client: GiteaClient, report: Report, landing: LandingWay): ReportStep[] {
  const { subject, facts, text } = report;
  const options = report.options as PullReport;
  const commit = subject.kind === 'change' ? subject.change.commit : subject.update.newCommit;
  if (commit === NO_COMMIT) return [];

  const change = subject.kind === 'change' ? subject.change : undefined;
  const context = `${facts.tenant}/${facts.pipeline}`;
  const result = {
    change,
    project: projectOf(subject).project,
    commit,
    item: facts.item,
    context,
    text,
    url: facts.statusUrl,
  };

  // A merge by the API has posted the status and the review just before. After a push, Gitea takes no review.
  const hasMerged = facts.result === 'MERGED' && options.merge === true;
  const afterMerge = landing === 'push' ? { ...options, review: undefined } : {};

  // The pipeline's own result comes last, since it may be what triggers the next pipeline.
  return [
    ...(change ? changeSteps(client, change, report) : []),
    ...resultSteps(client, hasMerged ? afterMerge : options, result),
  ];
}

/** Returns the steps that post what branch protection may require before the merge. */
export function stepsBefore(client: GiteaClient, { change, item, options, by }: Land): ReportStep[] {
  const { project, commit } = change;
  const [context, text] = [`${by.tenant}/${by.pipeline}`, `[${by.pipeline}] Build succeeded.`];
  return resultSteps(client, options, { change, project, commit, item, context, text, url: by.statusUrl });
}

export function isOwnStatusLink(link: string): boolean {
  return link.includes(ITEM_FRAGMENT);
}

function resultSteps(client: GiteaClient, options: PullReport, result: Result): ReportStep[] {
  const {
    check,
    status = check && STATES_OF_CHECKS[check],
    review,
    'review-body': text = result.text,
  } = options;
  const { change, item } = result;

  return [
    review !== undefined &&
      change !== undefined &&
      (() => postReview(client, change, `${item}.${review}`, { event: REVIEW_EVENTS[review], text })),
    status !== undefined && (() => postStatus(client, result, status)),
  ];
}

function changeSteps(client: GiteaClient, change: Change, report: Report): ReportStep[] {
  const { comment = true, label: added = [], unlabel: removed = [] } = report.options as PullReport;
  const { fileComments, pipeline } = report.facts;

  return [
    comment && (() => postComment(client, change, report)),
    fileComments.length > 0 &&
      (() => postReview(client, change, `${report.marker}.files`, reviewOfFiles(pipeline, fileComments))),
    removed.length > 0 && (() => removeLabels(client, change, removed)),
    added.length > 0 && (() => addLabels(client, change, added)),
  ];
}

async function postStatus(client: GiteaClient, result: Result, state: string): Promise<void> {
  const { project, commit, item, context, text, url } = result;
  const description = clip(text.replace(/\n[^]*/, ''), MAX_DESCRIPTION_LENGTH);
  const link = url && `${url}${ITEM_FRAGMENT}${encodeURIComponent(item)}`;
  await client.send('POST', `${repoPath(project)}/statuses/${commit}`, {
    context,
    state,
    description,
    target_url: link,
  });
}

async function postComment(client: GiteaClient, change: Change, { text, marker }: Report): Promise<void> {
  if ((await client.comments(change)).some(({ body }) => isMarked(body, marker))) return;
  await client.send('POST', `${issuePath(change)}/comments`, {
    body: markedComment(text, marker, MAX_BODY_LENGTH),
  });
}

interface NewReview {
  readonly event: string;
  readonly text: string;
  readonly comments?: readonly object[];
}

async function postReview(
  client: GiteaClient,
  change: Change,
  marker: string,
  review: NewReview,
): Promise<void> {
  if ((await client.reviews(change)).some(({ body }) => isMarked(body, marker))) return;

  const { event, text, comments } = review;
  const body = markedComment(text, marker, MAX_BODY_LENGTH);
  await client.send('POST', `${pullPath(change)}/reviews`, {
    commit_id: change.commit,
    event,
    body,
    comments,
  });
}

function reviewOfFiles(pipeline: string, all: readonly FileComment[]): NewReview {
  const comments = all.slice(0, MAX_FILE_COMMENTS).map(({ path, line = 1, range, message, level, job }) => ({
    path,
    new_position: range?.endLine ?? line,
    body: asInertMarkdown(`${job ?? 'Configuration'}, ${level}: ${message}`),
  }));

  const shown = comments.length < all.length ? `the first ${comments.length} of ${all.length} ` : '';
  return {
    event: 'COMMENT',
    text: `[${pipeline}] These are ${shown || 'its '}comments on the files.`,
    comments,
  };
}

/** Gitea passes over a label that does not exist, so such a label is made. */
async function addLabels(client: GiteaClient, change: Change, names: readonly string[]): Promise<void> {
  const add = () => client.ask('POST', `${issuePath(change)}/labels`, { labels: names }, listOf(label));
  const present = await add();
  const missing = names.filter((name) => !present.some((one) => one.name === name));

  for (const name of missing)
    await client.send('POST', `${repoPath(change.project)}/labels`, { name, color: NEW_LABEL_COLOR });
  if (missing.length > 0) await add();
}

async function removeLabels(client: GiteaClient, change: Change, names: readonly string[]): Promise<void> {
  const present = await client.get(`${issuePath(change)}/labels`, listOf(label));
  for (const { id } of present.filter(({ name }) => names.includes(name)))
    await client.send('DELETE', `${issuePath(change)}/labels/${id}`);
}
