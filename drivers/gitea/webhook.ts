/** Reads Gitea's and Forgejo's webhooks. A push is an event, and all else is a hint to compare something. */
import { createHmac } from 'node:crypto';
import { z } from 'zod';

import { isTestBranch } from '../../model/builds/test-branch.ts';
import { parseJson } from '../../model/values/json.ts';
import type { CompareTask, Delivery, Hint, WebhookHint } from '../hosted/delivery.ts';
import { isJobDescription } from '../hosted/live/forge.ts';
import { forged, isSameSecret, webhookVerdict } from '../hosted/webhook.ts';
import { pullRequestWording } from '../pull-requests/events.ts';
import { changeNumber, commitId, projectName, refName, shortText } from '../remote/replies.ts';
import { isOwnComment } from '../remote/text.ts';
import type { WebhookVerdict } from '../source.ts';
import { login } from './api/replies.ts';
import { isOwnStatusLink } from './reporter.ts';

const common = z.object({
  repository: z.object({ full_name: projectName }).transform(({ full_name }) => full_name),
  sender: login,
  action: shortText.optional(),
});

const pullPayload = common.extend({ number: changeNumber });
const statusPayload = common.extend({
  sha: commitId,
  state: shortText,
  description: z.string().default(''),
  target_url: z.string().default(''),
});
const pushPayload = common.extend({ ref: refName, before: commitId, after: commitId });
const deletePayload = common.extend({ ref: shortText.default('') });
const commentPayload = common.extend({
  issue: z.object({ number: changeNumber, pull_request: z.object({}).nullish() }),
  comment: z.object({ body: z.string() }),
});

const HINTED_ACTIONS: Readonly<Record<string, WebhookHint['action']>> = {
  synchronized: 'changed',
  reopened: 'reopened',
  reviewed: 'reviewed',
};

/** Nothing that a pipeline can test follows from these actions. */
const IGNORED_ACTIONS = ['assigned', 'unassigned', 'milestoned', 'demilestoned', 'deleted'];

export function readWebhook(secret: string | undefined, headers: Headers, body: Uint8Array): WebhookVerdict {
  const header = (name: string) => headers.get(`x-forgejo-${name}`) ?? headers.get(`x-gitea-${name}`);
  if (secret === undefined)
    return forged('The connection has no webhook_token. Set it to the secret of the webhook.');

  // A webhook that posts a form signs the JSON in it, and not the whole body.
  const text = new TextDecoder().decode(body);
  const form = text.startsWith('payload=') ? (new URLSearchParams(text).get('payload') ?? '') : undefined;
  const signature = createHmac('sha256', secret)
    .update(form ?? body)
    .digest('hex');
  if (!isSameSecret(header('signature') ?? '', signature))
    return forged("Its signature is wrong. Make the webhook's secret and webhook_token the same.");

  const [event, id] = [header('event'), header('delivery')];
  if (!event || !id) return { outcome: 'malformed', reason: 'It lacks X-Gitea-Event or X-Gitea-Delivery.' };

  // A replay has a new id, so a push is known by what it says. A test says the same each time, and moves nothing.
  const { before, after } = pushPayload.safeParse(event === 'push' && parseJson(form ?? text)).data ?? {};
  return webhookVerdict(
    before === after ? id : text,
    () => form ?? text,
    (payload) => deliveryOf(event, payload),
  );
}

function deliveryOf(event: string, payload: unknown): Delivery | Hint | undefined {
  switch (event) {
    case 'pull_request':
    case 'pull_request_approved':
    case 'pull_request_rejected':
    case 'pull_request_comment':
      return ofPull(pullPayload.parse(payload));
    case 'issue_comment':
      return ofComment(commentPayload.parse(payload));
    case 'push':
      return ofPush(pushPayload.parse(payload));

    case 'status': {
      const { repository: project, sha, state, description, target_url: link } = statusPayload.parse(payload);
      // That a pipeline has started is not worth a reading of its own. The next one finds the status.
      if (isJobDescription(description) || (state === 'pending' && isOwnStatusLink(link))) return undefined;
      return { about: 'look-at-commit', project, commit: sha };
    }
    // This is the only webhook for a deleted branch, and it does not say where the branch was.
    case 'delete': {
      const { repository: project, ref } = deletePayload.parse(payload);
      return isTestBranch(ref) ? undefined : { about: 'look-at-refs', project };
    }
    default:
      return undefined;
  }
}

function ofPull({ repository, number, sender, action = '' }: z.output<typeof pullPayload>): Hint | undefined {
  if (IGNORED_ACTIONS.includes(action)) return undefined;

  const hinted = Object.hasOwn(HINTED_ACTIONS, action) ? HINTED_ACTIONS[action] : undefined;
  const task = { ...lookAt(repository, number), isNew: action === 'opened' };
  return hinted ? { ...task, hint: { action: hinted, actor: sender } } : task;
}

function ofComment({
  repository,
  sender,
  action,
  issue,
  comment,
}: z.output<typeof commentPayload>): Hint | undefined {
  if (action !== 'created' || !issue.pull_request || isOwnComment(comment.body)) return undefined;
  return { ...lookAt(repository, issue.number), hint: { action: 'comment', actor: sender } };
}

function ofPush({ repository: project, ref, before, after }: z.output<typeof pushPayload>): Delivery | Hint {
  // The button that tests a webhook sends a push that moves nothing.
  if (before === after) return { about: 'look-at-refs', project };
  return pullRequestWording.ofPush({ project, ref, oldCommit: before, newCommit: after });
}

function lookAt(project: string, number: number): CompareTask {
  return { about: 'look', project, number, isNew: false, updatedAt: '' };
}
