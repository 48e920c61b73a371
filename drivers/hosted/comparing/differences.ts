/** Derives the events of a change by comparing its outline with what was seen of it before. */
import { dependenciesIn } from '../../change-text.ts';
import { digest } from '../../remote/reading.ts';
import type { ChangeDelivery, MarkChanges, WebhookHint } from '../delivery.ts';
import type { ChangeKey } from '../forge.ts';
import type { ChangeAction, EventWording, Happening, Outline } from './forge.ts';

/** What is stored of a change after each comparison. */
export interface SeenChange {
  readonly updatedAt: string;
  /** A digest of the commit, branch and dependencies. When it changes, a new patchset begins. */
  readonly identity: string;
  readonly closed: boolean;
  readonly isDraft: boolean;
  readonly labels: readonly string[];
  /** Both lists hold the `mark` of each entry. */
  readonly reviews: readonly string[];
  readonly results: readonly string[];
  readonly lastComment: number;
  readonly commentCount?: number;
  /** True if the change was read so long after `updatedAt` that a further update would have another time. */
  readonly isSettled?: boolean;
  /** True if an earlier release has passed over what the change had at the first look. */
  readonly owesBacklog?: boolean;
}

/** A label or a comment names no commit. It gets this value when its commit cannot be established. */
export const UNKNOWN_COMMIT = '';

/** Forges give times in whole seconds, and a change that is opened with labels gets them a moment later. */
export const CLOCK_SLACK_MS = 2000;

export function identityOf(change: Pick<Outline, 'commit' | 'branch' | 'description'>): string {
  return digest([change.commit, change.branch, dependenciesIn(change.description).sort()]);
}

export function seenOf(outline: Outline, before?: SeenChange): SeenChange {
  return {
    updatedAt: outline.updatedAt,
    identity: identityOf(outline),
    closed: outline.state !== 'open',
    isDraft: outline.isDraft,
    labels: outline.labels,
    reviews: outline.reviews.map(({ mark }) => mark),
    results: outline.results.map(({ mark }) => mark),
    lastComment: Math.max(before?.lastComment ?? 0, ...outline.comments.map(({ id }) => id)),
    commentCount: outline.commentCount,
  };
}

/**
 * Works out how an old change looked at the project's first look, from the times of what it has. The webhook that
 * has named the change tells of one more event, whatever its time.
 */
export function seenAtFirstLook(outline: Outline, firstLookMs: number, hint?: WebhookHint): SeenChange {
  const hintedReview = outline.reviews.findLast(
    ({ event }) => hint?.action === 'reviewed' && event.actor === hint.actor,
  );
  const hintedComment = outline.comments.findLast(
    ({ user }) => hint?.action === 'comment' && user === hint.actor,
  );

  const seen = seenOf({
    ...outline,
    reviews: outline.reviews.filter((one) => one !== hintedReview && (one.atMs ?? 0) <= firstLookMs),
    comments: outline.comments.filter(
      (one) => one !== hintedComment && Date.parse(one.created_at) <= firstLookMs,
    ),
  });
  return {
    ...seen,
    ...(hint?.action === 'changed' && { identity: '' }),
    ...(hint?.action === 'reopened' && { closed: true }),
  };
}

export interface Comparison {
  readonly name: ChangeKey;
  readonly wording: EventWording;
  readonly outline: Outline;
}

/** If `before` is undefined, the change is new. */
export function eventsSince(before: SeenChange | undefined, comparison: Comparison): ChangeDelivery[] {
  const { name, wording, outline } = comparison;
  const now = seenOf(outline);
  const hasSameHead = (time: string) =>
    before ? before.identity === now.identity : isUntouchedSince(outline, time);
  const commitAt = (time: string) => (hasSameHead(time) ? outline.commit : UNKNOWN_COMMIT);

  const when = (hasHappened: boolean | undefined, action: ChangeAction, marks?: MarkChanges) =>
    hasHappened ? [wording.ofChange(name, action, { commit: outline.commit, ...marks })] : [];
  const comments = outline.comments
    .filter(({ id }) => id > (before?.lastComment ?? 0))
    .flatMap(({ id, user, body, created_at }) => {
      return (
        wording.ofComment(name, body, { actor: user, commit: commitAt(created_at), commentId: id }) ?? []
      );
    });

  return [
    ...when(!before && !now.closed, 'opened'),
    ...when(before?.closed && !now.closed, 'reopened', { gained: ['open'] }),
    ...when(before && before.identity !== now.identity && !now.closed, 'changed'),
    ...when(before?.isDraft === false && now.isDraft, 'converted_to_draft', { gained: ['draft'] }),
    ...when(before?.isDraft && !now.isDraft, 'ready_for_review', { lost: ['draft'] }),
    ...labelEvents(comparison, before?.labels ?? [], commitAt(outline.createdAt)),
    ...eventsOfUnseen(outline.reviews, before?.reviews),
    ...eventsOfUnseen(outline.results, before?.results),
    ...when(!before?.closed && now.closed, outline.state === 'merged' ? 'merged' : 'closed', {
      lost: ['open'],
    }),
    ...comments,
  ];
}

/** Returns the approvals and labels that an open change had at the first look. Either may have sent it to a gate. */
export function backlogOf(atFirstLook: SeenChange, comparison: Comparison): ChangeDelivery[] {
  const { outline } = comparison;
  if (outline.state !== 'open') return [];

  const approvals = outline.reviews
    .filter(({ mark, event }) => event.approval && atFirstLook.reviews.includes(mark))
    .map(({ event }) => event);
  const events = [...labelEvents(comparison, [], outline.commit), ...approvals];
  return events.map((event) => ({ ...event, isBacklog: true }));
}

function labelEvents({ name, wording, outline }: Comparison, before: readonly string[], commit: string) {
  const removed = before.filter((label) => !outline.labels.includes(label));
  const added = outline.labels.filter((label) => !before.includes(label));

  return [
    ...removed.map((label) =>
      wording.ofLabel(name, 'unlabeled', label, { commit, lost: [`label ${label}`] }),
    ),
    ...added.map((label) => wording.ofLabel(name, 'labeled', label, { commit, gained: [`label ${label}`] })),
  ];
}

function eventsOfUnseen(all: readonly Happening[], seen: readonly string[] = []): ChangeDelivery[] {
  return all.filter(({ mark }) => !seen.includes(mark)).map(({ event }) => event);
}

/** True if the change has had no update, such as a push, since about that time. */
function isUntouchedSince({ updatedAt }: Outline, time: string): boolean {
  return Date.parse(updatedAt) <= Date.parse(time) + CLOCK_SLACK_MS;
}
