import { z } from 'zod';

import type { JsonObject } from '../../model/json.ts';
import type { Delivery } from '../hosted/delivery.ts';
import { changeNumber, isSameSecret, projectName, refName, shortText, verdictOn } from '../hosted/webhook.ts';
import { clip } from '../change-text.ts';
import { commitId } from '../remote/replies.ts';
import { isOwnComment, MAX_COMMENT_LENGTH } from '../remote/text.ts';
import type { WebhookVerdict } from '../source.ts';

const project = z
  .object({ path_with_namespace: projectName })
  .transform((named) => named.path_with_namespace);
const request = z.object({
  iid: changeNumber,
  target_branch: shortText,
  last_commit: z.object({ id: commitId }).nullish(),
});
const labels = z.array(z.object({ title: shortText }).transform(({ title }) => title));

const requestPayload = z.object({
  project,
  user: z.object({ id: z.number().optional() }),
  object_attributes: request.extend({ action: shortText.optional(), oldrev: shortText.nullish() }),
  changes: z
    .object({
      target_branch: z.object({}).optional(),
      description: z.object({}).optional(),
      labels: z.object({ previous: labels, current: labels }).optional(),
    })
    .default({}),
});

const notePayload = z.object({
  project,
  object_attributes: z.object({
    note: z.string(),
    system: z.boolean().optional(),
    action: shortText.optional(),
  }),
  merge_request: request.optional(),
});

const pushPayload = z.object({ project, ref: refName, before: commitId, after: commitId });

/** `approval` and `unapproval` are those of one user that do not decide the matter. They only have the request read. */
const ACTIONS = new Map(
  Object.entries({
    open: 'opened',
    reopen: 'reopened',
    close: 'closed',
    merge: 'merged',
    approved: 'approved',
    unapproved: 'unapproved',
  }),
);

export function readWebhook(secret: string | undefined, headers: Headers, body: Uint8Array): WebhookVerdict {
  if (secret === undefined) {
    return {
      outcome: 'forged',
      reason: 'The connection has no webhook_token. Set it to the secret token of the webhook.',
    };
  }
  if (!isSameSecret(headers.get('x-gitlab-token') ?? '', secret)) {
    return {
      outcome: 'forged',
      reason: "Its token is wrong. Make the webhook's secret token and webhook_token the same.",
    };
  }

  // Events that follow from one another share their UUID, and older versions send none.
  const text = new TextDecoder().decode(body);
  const id = headers.get('idempotency-key') ?? `${headers.get('x-gitlab-event-uuid') ?? ''} ${text}`;
  return verdictOn(id, () => text, deliveryOf);
}

function deliveryOf(payload: unknown): Delivery | undefined {
  switch (z.object({ object_kind: shortText }).parse(payload).object_kind) {
    case 'merge_request':
      return ofRequest(requestPayload.parse(payload));
    case 'note':
      return ofNote(notePayload.parse(payload));
    case 'push':
    case 'tag_push':
      return ofPush(pushPayload.parse(payload));
    default:
      return undefined;
  }
}

function ofRequest(payload: z.output<typeof requestPayload>): Delivery {
  const { iid: number, last_commit, target_branch: branch, action, oldrev } = payload.object_attributes;
  const isApproval = action === 'approved' || action === 'approval';

  return {
    ...{
      about: 'change',
      project: payload.project,
      number,
      type: 'gl_merge_request',
      facts: factsOf(payload),
    },
    ...(last_commit && { commit: last_commit.id, isNewHead: Boolean(oldrev) }),
    ...(isApproval && { approval: { id: String(payload.user.id), branch } }),
  };
}

function factsOf({
  object_attributes: { action = '', oldrev },
  changes,
}: z.output<typeof requestPayload>): JsonObject {
  if (action !== 'update') return { action: ACTIONS.get(action) ?? 'edited' };
  if (oldrev || changes.target_branch || changes.description) return { action: 'changed' };
  if (!changes.labels) return { action: 'edited' };

  const { previous, current } = changes.labels;
  return {
    action: 'labeled',
    labels: current.filter((name) => !previous.includes(name)),
    unlabels: previous.filter((name) => !current.includes(name)),
  };
}

function ofNote({
  project,
  object_attributes: { note, system, action },
  merge_request,
}: z.output<typeof notePayload>): Delivery | undefined {
  if (!merge_request || system || action === 'update' || isOwnComment(note)) return undefined;

  const { iid: number, last_commit } = merge_request;
  const facts = { action: 'comment', comment: clip(note, MAX_COMMENT_LENGTH) };
  return {
    about: 'change',
    project,
    number,
    type: 'gl_merge_request',
    facts,
    ...(last_commit && { commit: last_commit.id }),
  };
}

function ofPush({ project, ref, before, after }: z.output<typeof pushPayload>): Delivery {
  const branch = /^refs\/heads\/(.+)/.exec(ref)?.[1];
  const facts = { ...(branch !== undefined && { branch }) };
  return { about: 'ref', project, type: 'gl_push', facts, ref, oldCommit: before, newCommit: after };
}
