/** Builds the driver's events, so that they are the same whether they come from a webhook or from a poll. */
import type { JsonObject } from '../../../model/values/json.ts';
import { clip } from '../../change-text.ts';
import type { ChangeDelivery, Delivery } from '../../hosted/delivery.ts';
import type { ChangeKey } from '../../hosted/forge.ts';
import { isOwnComment, MAX_COMMENT_LENGTH } from '../../remote/text.ts';
import type { PullReview } from '../api/replies.ts';

type Fields = Partial<ChangeDelivery>;

export function pullEvent({ project, number }: ChangeKey, facts: JsonObject, more: Fields): ChangeDelivery {
  return { about: 'change', project, number, type: 'pull_request', facts, ...more };
}

/** Returns no event for a comment that Sluice posted. */
export function commentEvent(name: ChangeKey, text: string, more: Fields): Delivery | undefined {
  if (isOwnComment(text)) return undefined;
  return pullEvent(name, { action: 'comment', comment: clip(text, MAX_COMMENT_LENGTH) }, more);
}

export function reviewEvent(name: ChangeKey, branch: string, review: Omit<PullReview, 'body'>): Delivery {
  const { id, user, state, commit_id } = review;
  const type = 'pull_request_review';
  if (state === 'dismissed')
    return pullEvent(name, { action: 'dismissed', state }, { type, gained: [`dismissed ${id}`] });

  const approval = state === 'approved' ? { approval: { id: String(id), branch } } : {};
  const more = { type, commit: commit_id ?? '', actor: user, gained: [`review ${id}`], ...approval };
  return pullEvent(name, { action: 'submitted', state }, more);
}

export function settingsEvent(project: string): Delivery {
  return { about: 'settings', project, type: 'settings-changed', facts: {} };
}
