/** How far Gerrit's changes have been looked through, and which have been updated since. */
import type { Logger } from 'pino';

import { Unavailable } from '../../../model/faults/failure.ts';
import type { Draft } from '../../remote/polling/draft.ts';
import { CLOCK_SLACK_MS } from '../../remote/text.ts';
import { ANY_CHANGE, MAX_RESULTS, type GerritApi, type GerritChange, type Listed } from '../api/api.ts';

const KEY = 'progress';

/** A change carries the time at which its update began, so a slow update can appear behind a quick one. */
const SLACK_MS = 10 * 60_000;

interface Progress {
  /** By Gerrit's clock. Nothing earlier is news: Sluice had not been started. */
  readonly startMs: number;
  /** By Gerrit's clock. */
  readonly caughtUpMs: number;
  /** By this machine's clock, if Gerrit showed no change at the start. It may have been hiding them. */
  readonly emptyAtMs?: number;
}

export interface Sweep {
  /** Those that may have news, the earliest to be updated first. */
  readonly changed: readonly Listed[];
  /** Once they are taken, everything up to this time is. */
  readonly latestMs: number | undefined;
}

export function hasBegun(draft: Draft): boolean {
  return draft.get(KEY) !== undefined;
}

export async function begin(api: GerritApi, draft: Draft): Promise<void> {
  const [latest] = await api.list(ANY_CHANGE, 1);
  const startMs = latest ? latest.updatedMs + 1 : 0;
  draft.set(KEY, { startMs, caughtUpMs: startMs, ...(!latest && { emptyAtMs: Date.now() }) });
}

export function noteCaughtUp(draft: Draft, timeMs: number): void {
  const progress = progressIn(draft);
  draft.set(KEY, { ...progress, caughtUpMs: Math.max(progress.caughtUpMs, timeMs) });
}

/** The time from which the events of a change that has no record are news. */
export function newsSince(draft: Draft): number {
  const { startMs, caughtUpMs } = progressIn(draft);
  return Math.max(startMs, caughtUpMs - SLACK_MS);
}

export async function sweep(
  { api, log }: { readonly api: GerritApi; readonly log: Logger },
  draft: Draft,
  isCurrent: (change: GerritChange) => boolean,
): Promise<Sweep> {
  const sinceMs = Math.max(newsSince(draft), (progressIn(draft).emptyAtMs ?? 0) - CLOCK_SLACK_MS);
  const recent = await updatedSince(api, sinceMs);
  if (recent.length >= MAX_RESULTS) {
    log.error(
      `Over ${MAX_RESULTS} changes were updated while Sluice was away. The events of the earliest are lost.`,
    );
  }

  const changed = recent.filter(
    (change) => change.updatedMs >= sinceMs && !('commit' in change && isCurrent(change)),
  );
  return { changed: changed.reverse(), latestMs: recent[0]?.updatedMs };
}

/** One broken change can spoil the query with details. Then they are only listed, and each is read by itself. */
function updatedSince(api: GerritApi, sinceMs: number): Promise<(GerritChange | Listed)[]> {
  const query = `after:"${new Date(sinceMs).toISOString().slice(0, 19).replace('T', ' ')} +0000"`;

  return api.query(query).catch((error: unknown) => {
    if (error instanceof Unavailable) throw error;
    return api.list(query);
  });
}

function progressIn(draft: Draft): Progress {
  return draft.get<Progress>(KEY) ?? { startMs: 0, caughtUpMs: 0 };
}
