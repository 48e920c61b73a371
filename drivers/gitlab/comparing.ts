/** Lists and outlines merge requests, to find the events whose webhooks were lost. */
import { z } from 'zod';

import type { JsonObject } from '../../model/values/json.ts';
import type { ComparableForge, EventWording, Happening, Outline } from '../hosted/comparing/forge.ts';
import type { ChangeDelivery } from '../hosted/delivery.ts';
import { timeOf, type ChangeKey } from '../hosted/forge.ts';
import { projectPath, requestPath, type GitlabClient } from './client.ts';
import { readSnapshot, type RequestSnapshot } from './reader.ts';
import { note, type Note } from './replies.ts';
import { commentFacts, pushEvent } from './webhook.ts';

const listedRequest = z.object({ iid: z.number(), state: z.string(), updated_at: z.string() });

/** An approval names neither its commit nor its time. GitLab records both in notes of its own, in these words. */
const APPROVED = /^approved this merge request/;
const HEAD_CHANGED = /^(added \d+ (new )?commits?|changed target branch from)/;

/** GitLab's triggers know no drafts, and a webhook for that change has the action `edited`. */
const wording: EventWording = {
  ofChange: (name, action, more) =>
    requestEvent(name, { action: /draft|ready/.test(action) ? 'edited' : action }, more),
  ofPush: pushEvent,

  ofLabel(name, action, label, more) {
    const [labels, unlabels] = action === 'labeled' ? [[label], []] : [[], [label]];
    return requestEvent(name, { action: 'labeled', labels, unlabels }, more);
  },

  ofComment(name, text, more) {
    const facts = commentFacts(text);
    return facts && requestEvent(name, facts, more);
  },
};

export function gitlabComparing(client: GitlabClient): ComparableForge {
  const notesOf = (name: ChangeKey) =>
    client.list(`${requestPath(name)}/notes?order_by=created_at&sort=asc`, note);

  return {
    wording,

    async project(project) {
      const { default_branch: defaultBranch, nowMs } = await client.project(project);
      return { defaultBranch: defaultBranch ?? '', nowMs };
    },

    async list(project, since) {
      const filter =
        since === undefined ? 'state=opened' : `state=all&updated_after=${encodeURIComponent(since)}`;
      const requests = await client.list(`${projectPath(project)}/merge_requests?${filter}`, listedRequest);

      return requests.map(({ iid, state, updated_at }) => {
        return { number: iid, isOpen: ['opened', 'locked'].includes(state), updatedAt: updated_at };
      });
    },

    async read(name) {
      const snapshot = await readSnapshot(client, name);
      return { snapshot, outline: outlineOf(snapshot, await notesOf(name)) };
    },

    async approvalsOfPresentHead(name) {
      const notes = (await notesOf(name)).filter(({ system }) => system);
      const since = Math.max(0, ...notes.filter(({ body }) => HEAD_CHANGED.test(body)).map(({ id }) => id));
      const approvals = notes.filter(({ id, body }) => id > since && APPROVED.test(body));
      return new Set(approvals.map(({ author }) => String(author.id)));
    },
  };
}

function outlineOf(snapshot: RequestSnapshot, notes: readonly Note[]): Outline {
  const { commit, branch, description, state, request, approvals } = snapshot;

  return {
    commit,
    branch,
    description,
    state,
    createdAt: request.created_at,
    updatedAt: request.updated_at,
    isDraft: request.draft,
    labels: request.labels,
    reviews: approvals.map(({ id }) => happeningOfApproval(snapshot, id, notes)),
    results: [],
    comments: notes
      .filter(({ system }) => !system)
      .map(({ id, author, body, created_at }) => ({ id, user: author.username, body, created_at })),
  };
}

/** An approval's id is that of its user. Its note tells it from an earlier approval by the same user. */
function happeningOfApproval(snapshot: RequestSnapshot, id: string, notes: readonly Note[]): Happening {
  const { commit, branch } = snapshot;
  const given = notes.findLast(
    ({ system, author, body }) => system && String(author.id) === id && APPROVED.test(body),
  );

  const more = {
    commit,
    approval: { id, branch },
    gained: [`approval ${id}`],
    actor: given?.author.username,
  };
  const event = requestEvent(snapshot, { action: 'approved' }, more);
  return { mark: `${id} ${given?.id ?? ''}`, event, atMs: timeOf(given?.created_at) };
}

function requestEvent(
  { project, number }: ChangeKey,
  facts: JsonObject,
  more: Partial<ChangeDelivery>,
): ChangeDelivery {
  return { about: 'change', project, number, type: 'gl_merge_request', facts, ...more };
}
