/** Derives the events of a pull request by comparing what two polls saw. */
import type { JsonObject } from '../../../model/values/json.ts';
import { dependenciesIn } from '../../change-text.ts';
import type { Delivery } from '../../hosted/delivery.ts';
import type { ChangeKey } from '../../hosted/forge.ts';
import { digest } from '../../remote/reading.ts';
import type { ListedPull } from '../api/replies.ts';
import { formatResult, type CheckResult } from '../pulls/check-results.ts';
import type { PullDetails } from '../pulls/facts.ts';
import { pullEvent, reviewEvent } from './events.ts';

/** What is stored of a pull request after each poll. */
export interface SeenPull {
  readonly updatedAt: string;
  /** A digest of the commit, branch and dependencies. When it changes, a new patchset begins. */
  readonly identity: string;
  readonly closed: boolean;
  readonly isDraft: boolean;
  readonly labels: readonly string[];
  /** Both lists hold a digest of each entry's id and state. */
  readonly reviews: readonly string[];
  readonly results: readonly string[];
  readonly lastComment: number;
}

export function seenPullOf(
  { pull, reviews, results }: Pick<PullDetails, 'reviews' | 'results'> & { pull: ListedPull },
  lastComment: number,
): SeenPull {
  return {
    updatedAt: pull.updated_at,
    identity: digest([pull.head.sha, pull.base.ref, dependenciesIn(pull.body ?? '').sort()]),
    closed: pull.state === 'closed',
    isDraft: pull.draft,
    labels: pull.labels.map(({ name }) => name),
    reviews: reviews.map(markOf),
    results: results.latest.map(markOf),
    lastComment,
  };
}

function markOf({ id, state }: Pick<CheckResult, 'id' | 'state'>): string {
  return digest([id, state]).slice(0, 8);
}

/** A label or a comment names no commit. It gets this value when its commit cannot be established. */
export const UNKNOWN_COMMIT = '';

/** GitHub gives times in whole seconds, and a pull request that is opened with labels gets them a moment later. */
const CLOCK_SLACK_MS = 2000;

/** True if the pull request has had no update, such as a push, since about that time. */
export function isUntouchedSince({ updated_at }: ListedPull, time: string): boolean {
  return Date.parse(updated_at) <= Date.parse(time) + CLOCK_SLACK_MS;
}

/** If `before` is undefined, the pull request is new. */
export function eventsBetween(
  name: ChangeKey,
  before: SeenPull | undefined,
  now: SeenPull,
  { pull, reviews, results }: PullDetails,
): Delivery[] {
  const hasSameHead = before ? before.identity === now.identity : isUntouchedSince(pull, pull.created_at);
  const event = (facts: JsonObject, type = 'pull_request') =>
    pullEvent(name, facts, { type, commit: pull.head.sha });
  const when = (hasHappened: boolean | undefined, action: string) => (hasHappened ? [event({ action })] : []);
  const commit = hasSameHead ? pull.head.sha : UNKNOWN_COMMIT;
  const labels = (action: string, these: readonly string[] = [], those: readonly string[] = []) =>
    these.filter((label) => !those.includes(label)).map((label) => ({ ...event({ action, label }), commit }));

  const ofResult = (result: CheckResult): Delivery => {
    const action = result.state === 'pending' ? 'created' : 'completed';
    if (result.kind === 'check') return event({ action, check: formatResult(result) }, 'check_run');
    return event({ action: 'status', status: formatResult(result) });
  };
  const draftAction = now.isDraft ? 'converted_to_draft' : 'ready_for_review';

  return [
    ...when(!before && !now.closed, 'opened'),
    ...when(before?.closed && !now.closed, 'reopened'),
    ...when(before && before.identity !== now.identity && !now.closed, 'changed'),
    ...when(before && before.isDraft !== now.isDraft, draftAction),
    ...labels('unlabeled', before?.labels, now.labels),
    ...labels('labeled', now.labels, before?.labels),
    ...reviews
      .filter((one) => !before?.reviews.includes(markOf(one)))
      .map((one) => reviewEvent(name, pull.base.ref, one)),
    ...results.latest.filter((one) => !before?.results.includes(markOf(one))).map(ofResult),
    ...when(!before?.closed && now.closed, 'closed'),
  ];
}
