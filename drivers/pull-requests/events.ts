/** Builds the events of pull requests, so that they are the same whether a webhook or a comparison has found them. */
import type { JsonObject } from '../../model/values/json.ts';
import { clip } from '../change-text.ts';
import type { EventWording, Happening } from '../hosted/comparing/forge.ts';
import type { ChangeDelivery } from '../hosted/delivery.ts';
import { timeOf, type ChangeKey } from '../hosted/forge.ts';
import { digest } from '../remote/reading.ts';
import { isOwnComment, MAX_COMMENT_LENGTH } from '../remote/text.ts';

type Fields = Partial<ChangeDelivery>;

/** A review. Its state is `approved`, `changes_requested`, `commented` or `dismissed`. */
export interface Review {
  readonly id: number;
  readonly user: string;
  readonly state: string;
  readonly commit_id: string | null;
  readonly submitted_at?: string | null;
}

/** A commit status or a check run. Branch protection treats them alike. */
export interface CheckResult {
  readonly kind: 'status' | 'check';
  readonly id: number;
  readonly by: string;
  readonly appId?: number;
  readonly name: string;
  readonly state: string;
  /** True for the status of one of Sluice's jobs. */
  readonly isOfJob?: boolean;
}

export function pullEvent({ project, number }: ChangeKey, facts: JsonObject, more: Fields): ChangeDelivery {
  return { about: 'change', project, number, type: 'pull_request', facts, ...more };
}

/** Returns no event for a comment that Sluice posted. */
export function commentEvent(name: ChangeKey, text: string, more: Fields): ChangeDelivery | undefined {
  if (isOwnComment(text)) return undefined;
  return pullEvent(name, { action: 'comment', comment: clip(text, MAX_COMMENT_LENGTH) }, more);
}

export function reviewEvent(name: ChangeKey, branch: string, review: Review): ChangeDelivery {
  const { id, user, state, commit_id } = review;
  const type = 'pull_request_review';
  if (state === 'dismissed')
    return pullEvent(name, { action: 'dismissed', state }, { type, gained: [`dismissed ${id}`] });

  const approval = state === 'approved' ? { approval: { id: String(id), branch } } : {};
  const more = { type, commit: commit_id ?? '', actor: user, gained: [`review ${id}`], ...approval };
  return pullEvent(name, { action: 'submitted', state }, more);
}

/** Formats a result as `user:name:state`, which is what triggers and requirements match. */
export function formatResult({ by, name, state }: Pick<CheckResult, 'by' | 'name' | 'state'>): string {
  return `${by}:${name}:${state}`;
}

export function happeningOfReview(name: ChangeKey, branch: string, review: Review): Happening {
  return {
    mark: markOf(review),
    event: reviewEvent(name, branch, review),
    atMs: timeOf(review.submitted_at),
  };
}

export function happeningOfResult(name: ChangeKey, commit: string, result: CheckResult): Happening {
  const isPending = result.state === 'pending';
  const action = isPending ? 'created' : 'completed';
  const event =
    result.kind === 'check'
      ? pullEvent(name, { action, check: formatResult(result) }, { type: 'check_run', commit })
      : pullEvent(name, { action: 'status', status: formatResult(result) }, { commit });
  return { mark: markOf(result), event, isPending };
}

function markOf({ id, state }: Pick<CheckResult, 'id' | 'state'>): string {
  return digest([id, state]).slice(0, 8);
}

export const pullRequestWording: EventWording = {
  ofChange: (name, action, more) =>
    pullEvent(name, { action: action === 'merged' ? 'closed' : action }, more),
  ofLabel: (name, action, label, more) => pullEvent(name, { action, label }, more),
  ofComment: commentEvent,
  ofPush: (move) => ({ about: 'ref', type: 'push', facts: {}, ...move }),
};
