/**
 * Webhooks and the API report a change's head at different moments. This file decides whether a snapshot is too early
 * for its event, and which head a comment was written for, since a comment names none.
 */
import type { ChangeDelivery } from './delivery.ts';
import type { ChangeSnapshot } from './forge.ts';

/** How long an event waits for the API to reflect it. After that the API is believed. */
const MAX_LAG_MS = 30_000;

/** How long a comment waits for the webhook of a push that may have followed it. */
const MAX_PUSH_DELAY_MS = 7000;

/** Forges give times in whole seconds, and a comment updates its change a moment after it is made. */
const CLOCK_STEP_MS = 1000;

/** The head and branch that a change's webhooks have named most recently. */
export interface AnnouncedHead {
  readonly commit: string;
  readonly branch?: string;
  /** When the first event that named this head happened, by the forge's clock. */
  readonly sinceMs?: number;
}

/** Which came first: a comment, or the head that the snapshot shows. */
type Order = 'head-first' | 'comment-first' | 'unknown';

/** An event, with the snapshot that was read for it and what else is known of its change. */
export interface EventReading {
  readonly event: ChangeDelivery;
  /** The events of the same change that have arrived since. */
  readonly later: readonly ChangeDelivery[];
  readonly snapshot: ChangeSnapshot;
  readonly announced: AnnouncedHead | undefined;
  readonly waitedMs: number;
}

/** Returns the reason why the event should wait for a later snapshot, if it should. */
export function whyTooEarly(reading: EventReading): string | undefined {
  const { event, snapshot, waitedMs } = reading;
  if (waitedMs >= MAX_LAG_MS) return undefined;

  if (showsFormerHead(reading)) return 'The forge does not show its new commit or branch yet.';
  if (event.commit !== undefined && event.commit !== snapshot.commit) return undefined;
  if (lacksMarks(reading)) return 'The forge does not show its latest event yet.';

  const mayAwaitPush = namesNoHead(event) && waitedMs < MAX_PUSH_DELAY_MS && orderOf(reading) === 'unknown';
  return mayAwaitPush ? 'A push may have followed its comment.' : snapshot.unsettled;
}

/** False for a comment that may be older than the head in the snapshot. True for every other event. */
export function isOfPresentHead(reading: EventReading): boolean {
  const { event, snapshot, announced } = reading;
  if (!namesNoHead(event)) return true;

  const order = orderOf(reading);
  if (order !== 'unknown') return order === 'head-first';

  // No webhook announced this head. The comment is newer only if the change has not been updated since.
  const commentMs = timeOfEvent(event, snapshot);
  if (commentMs === undefined || snapshot.updatedMs === undefined) return announced === undefined;
  return snapshot.updatedMs <= commentMs + CLOCK_STEP_MS;
}

/** Returns the announced head as it stands after this event. */
export function headAfter(reading: EventReading): AnnouncedHead | undefined {
  const { event, snapshot, announced } = reading;
  const named = headIn(event);
  if (named) return announced && isSame(announced, named) ? { ...announced, branch: named.branch } : named;

  // The webhook for this head was lost. Recording the head now lets the next comment count for it.
  const isUnannounced = namesNoHead(event) && orderOf(reading) === 'unknown';
  return isUnannounced
    ? { commit: snapshot.commit, branch: snapshot.branch, sinceMs: snapshot.updatedMs }
    : announced;
}

function namesNoHead({ commit, facts }: ChangeDelivery): boolean {
  return commit === undefined && facts.action === 'comment';
}

function headIn({ commit, branch, isNewHead, atMs }: ChangeDelivery): AnnouncedHead | undefined {
  return commit !== undefined && (branch !== undefined || isNewHead)
    ? { commit, branch, sinceMs: atMs }
    : undefined;
}

/** Webhooks mostly arrive in the order of their events. Where their times say otherwise, the times win. */
function orderOf({ event, later, snapshot, announced }: EventReading): Order {
  const commentMs = timeOfEvent(event, snapshot);

  if (announced && isSame(announced, snapshot)) {
    const isOlder = commentMs !== undefined && commentMs < (announced.sinceMs ?? 0);
    return isOlder ? 'comment-first' : 'head-first';
  }

  const arrival = later.find((other) => other.facts.action === 'changed' && isSame(headIn(other), snapshot));
  if (!arrival) return 'unknown';

  const pushMs = timeOfEvent(arrival, snapshot);
  return commentMs !== undefined && pushMs !== undefined && pushMs < commentMs
    ? 'head-first'
    : 'comment-first';
}

/** A time from before the change was opened cannot be right, so it counts as unknown. */
function timeOfEvent({ atMs }: ChangeDelivery, { createdMs = 0 }: ChangeSnapshot): number | undefined {
  return atMs !== undefined && atMs >= createdMs ? atMs : undefined;
}

function showsFormerHead({ event, later, snapshot, announced }: EventReading): boolean {
  const named = headIn(event);
  if (!named || isSame(named, snapshot) || !isSame(announced, snapshot)) return false;
  return !later.some((other) => isSame(headIn(other), snapshot));
}

/** True if the snapshot does not reflect the event yet. Marks that a later event has undone are not expected. */
function lacksMarks({ event, later, snapshot: { marks } }: EventReading): boolean {
  const isUndone = (mark: string, by: 'gained' | 'lost') => later.some((other) => other[by]?.includes(mark));
  const { gained = [], lost = [] } = event;

  return (
    gained.some((mark) => !marks.has(mark) && !isUndone(mark, 'lost')) ||
    lost.some((mark) => marks.has(mark) && !isUndone(mark, 'gained'))
  );
}

function isSame(head: AnnouncedHead | undefined, other: AnnouncedHead): boolean {
  return head?.commit === other.commit && (head.branch ?? other.branch) === (other.branch ?? head.branch);
}
