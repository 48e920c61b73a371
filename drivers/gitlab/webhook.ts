import { z } from 'zod';

import type { JsonObject } from '../../model/values/json.ts';
import { clip } from '../change-text.ts';
import type { Delivery, Hint, MarkChanges, RefDelivery } from '../hosted/delivery.ts';
import { forged, isSameSecret, webhookVerdict } from '../hosted/webhook.ts';
import type { RefMove } from '../remote/polling/ref-moves.ts';
import { changeNumber, commitId, projectName, refName, shortText } from '../remote/replies.ts';
import { textSetting } from '../remote/settings.ts';
import { isOwnComment, MAX_COMMENT_LENGTH } from '../remote/text.ts';
import type { SourceOptions, WebhookVerdict } from '../source.ts';
import { LANDED_LABEL } from './replies.ts';

const project = z
  .object({ path_with_namespace: projectName })
  .transform((named) => named.path_with_namespace);
const request = z.object({
  iid: changeNumber,
  target_branch: shortText,
  last_commit: z.object({ id: commitId }).nullish(),
});
const labels = z.array(z.object({ title: shortText }).transform(({ title }) => title));
const labelChanges = z.object({ previous: labels, current: labels }).transform(({ previous, current }) => ({
  added: current.filter((name) => !previous.includes(name)),
  removed: previous.filter((name) => !current.includes(name)),
}));

const requestPayload = z.object({
  project,
  user: z.object({ id: z.number().optional() }),
  labels: labels.default([]),
  object_attributes: request.extend({ action: shortText.optional(), oldrev: shortText.nullish() }),
  changes: z
    .object({
      target_branch: z.object({}).optional(),
      description: z.object({}).optional(),
      labels: labelChanges.optional(),
    })
    .default({}),
});

type RequestPayload = z.output<typeof requestPayload>;

/** A note on a personal snippet has no project. */
const notePayload = z.object({
  project: project.nullish(),
  user: z.object({ username: shortText.optional() }).nullish(),
  object_attributes: z.object({
    id: z.number().optional(),
    note: z.string(),
    system: z.boolean().optional(),
    action: shortText.optional(),
  }),
  merge_request: request.nullish(),
});

/** Group and system hooks also report on members, projects and keys, and those events have only `event_name`. */
const kinds = z.object({ object_kind: shortText.nullish(), event_name: shortText.nullish() });

const pushPayload = z.object({ project, ref: refName, before: commitId, after: commitId });

const pipelinePayload = z.object({ project, object_attributes: z.object({ sha: commitId }) });
/** Older versions do not name a job's project. */
const jobPayload = z.object({ project: project.optional(), sha: commitId, build_status: shortText });

/** `approval` and `unapproval` are left out. They do not decide the approval, and only have the request read again. */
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

export function readWebhook(options: SourceOptions, headers: Headers, body: Uint8Array): WebhookVerdict {
  const secret = textSetting(options.connection, 'webhook_token');
  if (secret === undefined) {
    return forged('The connection has no webhook_token. Set it to the secret token of the webhook.');
  }
  if (!isSameSecret(headers.get('x-gitlab-token') ?? '', secret)) {
    return forged("Its token is wrong. Make the webhook's secret token and webhook_token the same.");
  }

  // Events that follow from one another share their UUID, and older versions send none.
  const text = new TextDecoder().decode(body);
  const id = headers.get('idempotency-key') ?? `${headers.get('x-gitlab-event-uuid') ?? ''} ${text}`;
  const verdict = webhookVerdict(id, () => text, deliveryOf);
  if (verdict.outcome !== 'malformed') return verdict;

  // GitLab disables a hook that is refused four times, and then no event of any change would arrive.
  options.log.warn(`A webhook was passed over. ${verdict.reason}`);
  return { outcome: 'ignored' };
}

function deliveryOf(payload: unknown): Delivery | Hint | undefined {
  const { object_kind, event_name } = kinds.parse(payload);

  switch (object_kind ?? event_name) {
    case 'merge_request':
      return ofRequest(requestPayload.parse(payload));
    case 'note':
      return ofNote(notePayload.parse(payload));
    case 'push':
    case 'tag_push':
      return ofPush(pushPayload.parse(payload));

    case 'pipeline': {
      const { project, object_attributes: pipeline } = pipelinePayload.parse(payload);
      return { about: 'look-at-commit', project, commit: pipeline.sha };
    }
    case 'build': {
      const { project, sha: commit, build_status: state } = jobPayload.parse(payload);
      // A pipeline makes all its jobs at once, and has a webhook of its own for that.
      return project && state !== 'created' ? { about: 'look-at-commit', project, commit } : undefined;
    }
    default:
      return undefined;
  }
}

function ofRequest(payload: RequestPayload): Delivery {
  const { iid: number, last_commit, target_branch: branch, action, oldrev } = payload.object_attributes;
  const isApproval = action === 'approved' || action === 'approval';

  return {
    about: 'change',
    project: payload.project,
    number,
    type: 'gl_merge_request',
    facts: factsOf(payload),
    ...(last_commit && { commit: last_commit.id, branch, isNewHead: Boolean(oldrev) }),
    ...marksOf(payload),
    ...(isApproval && { approval: { id: String(payload.user.id), branch } }),
  };
}

function factsOf({
  object_attributes: { action = '', oldrev },
  labels,
  changes,
}: RequestPayload): JsonObject {
  if (action === 'close' && labels.includes(LANDED_LABEL)) return { action: 'merged' };
  if (action !== 'update') return { action: ACTIONS.get(action) ?? 'edited' };
  if (oldrev || changes.target_branch || changes.description) return { action: 'changed' };
  if (!changes.labels) return { action: 'edited' };

  return { action: 'labeled', labels: changes.labels.added, unlabels: changes.labels.removed };
}

/** Returns how a snapshot from after the event differs from one from before. */
function marksOf({ object_attributes: { action }, user, changes }: RequestPayload): MarkChanges {
  const approval = user.id === undefined ? [] : [`approval ${user.id}`];
  if (action === 'approved' || action === 'approval') return { gained: approval };
  if (action === 'unapproved' || action === 'unapproval') return { lost: approval };
  if (action === 'reopen') return { gained: ['open'] };
  if (action === 'close' || action === 'merge') return { lost: ['open'] };

  const marks = (names: string[] = []) => names.map((name) => `label ${name}`);
  return { gained: marks(changes.labels?.added), lost: marks(changes.labels?.removed) };
}

function ofNote(payload: z.output<typeof notePayload>): Delivery | undefined {
  const { project, user, merge_request } = payload;
  const { id: commentId, note, system, action } = payload.object_attributes;
  const facts = commentFacts(note);
  if (!project || !merge_request || system || action === 'update' || !facts) return undefined;

  const { iid: number, last_commit, target_branch: branch } = merge_request;
  const head = last_commit && { commit: last_commit.id, branch };
  return {
    about: 'change',
    project,
    number,
    type: 'gl_merge_request',
    facts,
    commentId,
    actor: user?.username,
    ...head,
  };
}

/** Returns no facts for a comment that Sluice posted. */
export function commentFacts(text: string): JsonObject | undefined {
  return isOwnComment(text) ? undefined : { action: 'comment', comment: clip(text, MAX_COMMENT_LENGTH) };
}

function ofPush({ project, ref, before, after }: z.output<typeof pushPayload>): Delivery {
  return pushEvent({ project, ref, oldCommit: before, newCommit: after });
}

export function pushEvent(move: RefMove): RefDelivery {
  const branch = /^refs\/heads\/(.+)/.exec(move.ref)?.[1];
  return { about: 'ref', type: 'gl_push', facts: branch === undefined ? {} : { branch }, ...move };
}
