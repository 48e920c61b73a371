/** Records how far the driver has caught up with Gerrit's changes, and finds those that were updated since. */
import { Unavailable } from '../../../model/faults/failure.ts';
import type { PositionDraft } from '../../remote/polling/draft.ts';
import { CLOCK_SLACK_MS } from '../../remote/text.ts';
import { ANY_CHANGE, MAX_RESULTS, type GerritApi, type GerritChange, type ListedChange } from '../api/api.ts';
import type { GerritParts } from '../changes.ts';
import type { GerritIntake } from './intake.ts';

const KEY = 'progress';

/** A change carries the time at which its update began, so a slow update can appear behind a quick one. */
const SLACK_MS = 10 * 60_000;

interface Progress {
  /** When Sluice first polled, by Gerrit's clock. Earlier events are never announced. */
  readonly startMs: number;
  /** Every change updated up to this time, by Gerrit's clock, has been handled. */
  readonly caughtUpMs: number;
  /** The time of the first poll by this machine's clock, if Gerrit showed no change then. It may have hidden them. */
  readonly emptyAtMs?: number;
}

export interface UpdatedChanges {
  /** The changes that may have new events, the least recently updated first. */
  readonly changed: readonly ListedChange[];
  /** Once those changes are handled, the driver has caught up to this time. */
  readonly latestMs: number | undefined;
}

export function hasBegun(draft: PositionDraft): boolean {
  return draft.get(KEY) !== undefined;
}

export async function begin(api: GerritApi, draft: PositionDraft): Promise<void> {
  const [latest] = await api.list(ANY_CHANGE, 1);
  const startMs = latest ? latest.updatedMs + 1 : 0;
  draft.set(KEY, { startMs, caughtUpMs: startMs, ...(!latest && { emptyAtMs: Date.now() }) });
}

export function noteCaughtUp(draft: PositionDraft, timeMs: number): void {
  const progress = progressIn(draft);
  draft.set(KEY, { ...progress, caughtUpMs: Math.max(progress.caughtUpMs, timeMs) });
}

export function hasReadOldChanges(draft: PositionDraft, project: string): boolean {
  return draft.get(`old changes ${project}`) !== undefined;
}

export function noteOldChangesRead(draft: PositionDraft, project: string): void {
  draft.set(`old changes ${project}`, true);
}

/** Returns the time from which the events of a change that has no record count as new. */
export function announceSinceMs(draft: PositionDraft): number {
  const { startMs, caughtUpMs } = progressIn(draft);
  return Math.max(startMs, caughtUpMs - SLACK_MS);
}

export async function findUpdatedChanges(
  { api, log }: GerritParts,
  draft: PositionDraft,
  intake: GerritIntake,
): Promise<UpdatedChanges> {
  const sinceMs = Math.max(announceSinceMs(draft), (progressIn(draft).emptyAtMs ?? 0) - CLOCK_SLACK_MS);
  const recent = await updatedSince(api, sinceMs);
  if (recent.length >= MAX_RESULTS) {
    log.error(
      `Over ${MAX_RESULTS} changes were updated while Sluice was away. The events of the earliest are lost.`,
    );
  }

  const changed = recent.filter(
    (change) => change.updatedMs >= sinceMs && !('commit' in change && intake.isCurrent(change)),
  );
  return { changed: changed.reverse(), latestMs: recent[0]?.updatedMs };
}

/** One broken change can fail the query with details. The changes are then only listed, and each is read alone. */
function updatedSince(api: GerritApi, sinceMs: number): Promise<(GerritChange | ListedChange)[]> {
  const query = `after:"${new Date(sinceMs).toISOString().slice(0, 19).replace('T', ' ')} +0000"`;

  return api.query(query).catch((error: unknown) => {
    if (error instanceof Unavailable) throw error;
    return api.list(query);
  });
}

function progressIn(draft: PositionDraft): Progress {
  return draft.get<Progress>(KEY) ?? { startMs: 0, caughtUpMs: 0 };
}
