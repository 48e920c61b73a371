/**
 * Webhooks and the API tell of a change's head at different moments. This finds out whether a reading is too early
 * for its event, and which head a comment was given to, since a comment names none.
 */
import type { ChangeDelivery } from './delivery.ts';
import type { Snapshot } from './forge.ts';

/** How long an event waits for the API to show what it tells of. After that the API is believed. */
const MAX_LAG_MS = 30_000;

/** How long a comment waits for the webhook of a push that may have followed it. */
const MAX_PUSH_DELAY_MS = 7000;

/** Forges give times in seconds, and a comment updates its change a moment after it is made. */
const CLOCK_STEP_MS = 1000;

/** The head and branch that the webhooks of a change have named last. */
export interface Head {
  readonly commit: string;
  readonly branch?: string;
  /** When the first of them happened, by the forge's clock. */
  readonly sinceMs?: number;
}

export interface Situation {
  readonly event: ChangeDelivery;
  /** The events of the same change that have come since. */
  readonly later: readonly ChangeDelivery[];
  readonly snapshot: Snapshot;
  readonly announced: Head | undefined;
  readonly waitedMs: number;
}

/** Why the event should wait for a later reading, if it should. */
export function whyTooEarly(situation: Situation): string | undefined {
  const { event, snapshot, waitedMs } = situation;
  if (waitedMs >= MAX_LAG_MS) return undefined;

  if (showsFormerHead(situation)) return 'The forge does not show its new commit or branch yet.';
  if (event.commit !== undefined && event.commit !== snapshot.commit) return undefined;
  if (lacksMarks(situation)) return 'The forge does not show its latest event yet.';

  const mayHearOfPush =
    namesNoHead(event) && waitedMs < MAX_PUSH_DELAY_MS && orderOf(situation) === 'unknown';
  return mayHearOfPush ? 'A push may have followed its comment.' : snapshot.unsettled;
}

/** False for a comment that may be older than the head in the snapshot. */
export function isOfPresentHead(situation: Situation): boolean {
  const { event, snapshot, announced } = situation;
  if (!namesNoHead(event)) return true;

  const order = orderOf(situation);
  if (order !== 'unknown') return order === 'head-first';

  // No webhook has told of this head, so it came while none could be heard, unless the change was touched since.
  const commentMs = timeOfEvent(event, snapshot);
  if (commentMs === undefined || snapshot.updatedMs === undefined) return announced === undefined;
  return snapshot.updatedMs <= commentMs + CLOCK_STEP_MS;
}

/** What `announced` becomes with this event. */
export function headAfter(situation: Situation): Head | undefined {
  const { event, snapshot, announced } = situation;
  const named = headIn(event);
  if (named) return announced && isSame(announced, named) ? { ...announced, branch: named.branch } : named;

  // The webhook of this head is lost. The next comment counts for it, since it was there before.
  const isUnannounced = namesNoHead(event) && orderOf(situation) === 'unknown';
  return isUnannounced
    ? { commit: snapshot.commit, branch: snapshot.branch, sinceMs: snapshot.updatedMs }
    : announced;
}

function namesNoHead({ commit, facts }: ChangeDelivery): boolean {
  return commit === undefined && facts.action === 'comment';
}

function headIn({ commit, branch, isNewHead, atMs }: ChangeDelivery): Head | undefined {
  return commit !== undefined && (branch !== undefined || isNewHead)
    ? { commit, branch, sinceMs: atMs }
    : undefined;
}

/** Webhooks mostly come in the order of their events. Where their times say otherwise, the times count. */
function orderOf({
  event,
  later,
  snapshot,
  announced,
}: Situation): 'head-first' | 'comment-first' | 'unknown' {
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

/** A time from before the change was opened cannot be right. */
function timeOfEvent({ atMs }: ChangeDelivery, { createdMs = 0 }: Snapshot): number | undefined {
  return atMs !== undefined && atMs >= createdMs ? atMs : undefined;
}

function showsFormerHead({ event, later, snapshot, announced }: Situation): boolean {
  const named = headIn(event);
  if (!named || isSame(named, snapshot) || !isSame(announced, snapshot)) return false;
  return !later.some((other) => isSame(headIn(other), snapshot));
}

/** A later event may have undone what this one did. */
function lacksMarks({ event, later, snapshot: { marks } }: Situation): boolean {
  const isUndone = (mark: string, by: 'gained' | 'lost') => later.some((other) => other[by]?.includes(mark));
  const { gained = [], lost = [] } = event;

  return (
    gained.some((mark) => !marks.has(mark) && !isUndone(mark, 'lost')) ||
    lost.some((mark) => marks.has(mark) && !isUndone(mark, 'gained'))
  );
}

function isSame(head: Head | undefined, other: Head): boolean {
  return head?.commit === other.commit && (head.branch ?? other.branch) === (other.branch ?? head.branch);
}
