import { createHmac } from 'node:crypto';
import { z } from 'zod';

import { settingsEvent, type ChangeDelivery, type Delivery, type MarkChanges } from '../hosted/delivery.ts';
import { timeOf } from '../hosted/forge.ts';
import { isJobDescription } from '../hosted/live/forge.ts';
import { forged, isSameSecret, webhookVerdict } from '../hosted/webhook.ts';
import { changeNumber, commitId, projectName, refName, shortText } from '../remote/replies.ts';
import type { WebhookVerdict } from '../source.ts';
import { checkRun, login, review } from './api/replies.ts';
import { pipelineOfJobCheck } from './check-runs.ts';
import { resultOfRun } from './pulls/check-results.ts';
import { dependenciesMark } from './pulls/facts.ts';
import { commentEvent, formatResult, pullEvent, reviewEvent } from '../pull-requests/events.ts';

const repository = z.object({ full_name: projectName }).transform(({ full_name }) => full_name);
const common = z.object({ repository, sender: login, action: shortText.optional() });

const pullRequest = z.object({
  number: changeNumber,
  body: z.string().nullish(),
  head: z.object({ sha: commitId }),
  base: z.object({ ref: shortText }),
  updated_at: shortText.nullish(),
});

const PLAIN_ACTIONS = [
  'opened',
  'closed',
  'reopened',
  'labeled',
  'unlabeled',
  'converted_to_draft',
  'ready_for_review',
];

const pullPayload = common.extend({
  pull_request: pullRequest,
  label: z.object({ name: shortText }).optional(),
  changes: z
    .object({ base: z.object({}).optional(), body: z.object({ from: z.string().nullable() }).optional() })
    .optional(),
});

type PullPayload = z.output<typeof pullPayload>;

const commentPayload = common.extend({
  issue: z.object({ number: changeNumber, pull_request: z.object({}).optional() }),
  comment: z.object({ id: z.number().optional(), body: z.string(), created_at: shortText.nullish() }),
});

const reviewPayload = common.extend({ pull_request: pullRequest, review: review.omit({ body: true }) });
const statusPayload = common.extend({
  sha: commitId,
  context: shortText,
  state: shortText,
  description: z.string().nullish(),
});
const checkPayload = common.extend({
  check_run: checkRun.omit({ output: true }).extend({ head_sha: commitId }),
});
const pushPayload = common.extend({ ref: refName, before: commitId, after: commitId });
const repositoryPayload = common.extend({
  changes: z.object({ default_branch: z.object({}).optional() }).optional(),
});

export function readWebhook(secret: string | undefined, headers: Headers, body: Uint8Array): WebhookVerdict {
  if (secret === undefined) {
    return forged('The connection has no webhook_token. Set it to the secret of the webhook.');
  }
  const signature = `sha256=${createHmac('sha256', secret).update(body).digest('hex')}`;
  if (!isSameSecret(headers.get('x-hub-signature-256') ?? '', signature)) {
    return forged("Its signature is wrong. Make the webhook's secret and webhook_token the same.");
  }

  const [event, id] = [headers.get('x-github-event'), headers.get('x-github-delivery')];
  if (!event || !id) return { outcome: 'malformed', reason: 'It lacks X-GitHub-Event or X-GitHub-Delivery.' };

  const text = new TextDecoder().decode(body);
  const json = () => (text.startsWith('payload=') ? (new URLSearchParams(text).get('payload') ?? '') : text);
  return webhookVerdict(id, json, (payload) => deliveryOf(event, payload));
}

function deliveryOf(event: string, payload: unknown): Delivery | undefined {
  switch (event) {
    case 'pull_request':
      return ofPull(pullPayload.parse(payload));
    case 'issue_comment':
      return ofComment(commentPayload.parse(payload));
    case 'pull_request_review':
      return ofReview(reviewPayload.parse(payload));
    case 'check_run':
      return ofCheck(checkPayload.parse(payload));

    case 'status': {
      const { repository: project, sha, sender, context, state, description } = statusPayload.parse(payload);
      if (isJobDescription(description)) return undefined;

      const facts = { action: 'status', status: formatResult({ by: sender, name: context, state }) };
      const gained = [`status ${context} ${state}`];
      return { about: 'commit', project, commit: sha, type: 'pull_request', facts, gained };
    }
    case 'push': {
      const { repository: project, ref, before, after } = pushPayload.parse(payload);
      return { about: 'ref', project, type: 'push', facts: {}, ref, oldCommit: before, newCommit: after };
    }
    case 'repository': {
      const { repository: project, changes } = repositoryPayload.parse(payload);
      return changes?.default_branch && settingsEvent(project);
    }
    case 'branch_protection_rule':
    case 'branch_protection_configuration':
    case 'repository_ruleset': {
      // The ruleset of an organization names no repository.
      const { repository: project } = z.object({ repository: repository.optional() }).parse(payload);
      return project === undefined ? undefined : settingsEvent(project);
    }
    default:
      return undefined;
  }
}

function ofPull(payload: PullPayload): Delivery | undefined {
  const { repository: project, pull_request: pull, sender: actor, label } = payload;
  const action = actionOf(payload);
  if (action === undefined) return undefined;

  const more = {
    commit: pull.head.sha,
    branch: pull.base.ref,
    actor,
    isNewHead: payload.action === 'synchronize',
    ...happenedAt(pull.updated_at),
    ...marksOf(payload),
  };
  return pullEvent({ project, number: pull.number }, { action, ...(label && { label: label.name }) }, more);
}

/** A new target branch or new dependencies make a new patchset, just as a new commit does. */
function actionOf({ action = '', changes, pull_request: pull }: PullPayload): string | undefined {
  if (action === 'synchronize') return 'changed';
  if (action !== 'edited') return PLAIN_ACTIONS.includes(action) ? action : undefined;

  const hasOtherDependencies =
    changes?.body && dependenciesMark(changes.body.from) !== dependenciesMark(pull.body);
  return changes?.base || hasOtherDependencies ? 'changed' : 'edited';
}

/** Returns how a snapshot from after the event differs from one from before. */
function marksOf({ action, label, changes, pull_request: pull }: PullPayload): MarkChanges {
  const labels = label ? [`label ${label.name}`] : [];
  if (action === 'labeled') return { gained: labels };
  if (action === 'unlabeled') return { lost: labels };
  if (action === 'reopened') return { gained: ['open'] };
  if (action === 'closed') return { lost: ['open'] };
  if (action === 'converted_to_draft') return { gained: ['draft'] };
  if (action === 'ready_for_review') return { lost: ['draft'] };

  const [before, after] = [dependenciesMark(changes?.body?.from), dependenciesMark(pull.body)];
  return changes?.body && before !== after ? { gained: [after], lost: [before] } : {};
}

function happenedAt(time: string | null | undefined): Pick<ChangeDelivery, 'atMs'> {
  const atMs = timeOf(time);
  return atMs === undefined ? {} : { atMs };
}

function ofComment(payload: z.output<typeof commentPayload>): Delivery | undefined {
  const { repository: project, action, issue, sender, comment } = payload;
  if (action !== 'created' || !issue.pull_request) return undefined;

  const name = { project, number: issue.number };
  return commentEvent(name, comment.body, {
    actor: sender,
    commentId: comment.id,
    ...happenedAt(comment.created_at),
  });
}

function ofReview(payload: z.output<typeof reviewPayload>): Delivery | undefined {
  const { repository: project, action, pull_request: pull, review } = payload;
  if (action !== 'submitted' && action !== 'dismissed') return undefined;

  const name = { project, number: pull.number };
  return reviewEvent(name, pull.base.ref, action === 'dismissed' ? { ...review, state: action } : review);
}

function ofCheck(payload: z.output<typeof checkPayload>): Delivery | undefined {
  const { repository: project, action = '', check_run: run } = payload;
  // A job cannot be run alone, so a request to rerun its check reruns its pipeline's.
  const pipeline = pipelineOfJobCheck(run);
  const wanted = pipeline === undefined ? ['created', 'completed', 'rerequested'] : ['rerequested'];
  if (!wanted.includes(action)) return undefined;

  const facts = { action, check: formatResult({ ...resultOfRun(run), name: pipeline ?? run.name }) };
  const marks = action === 'completed' && { lost: [`check ${run.id} pending`] };
  return { about: 'commit', project, commit: run.head_sha, type: 'check_run', facts, ...marks };
}
