/** Follows a build's output. */
import { setTimeout as sleep } from 'node:timers/promises';

import { MAX_LOG_PIECE_BYTES, type LogQuery } from '../../../model/builds/logs.ts';
import type { WebSite } from '../../site.ts';
import { folderReader } from './folder-reader.ts';

/** A reader waits so long for output that is not there yet. */
const WAIT_MS = 20_000;
const CHECK_MS = 100;
const QUIET_CHECK_MS = 500;

export interface ConsolePiece {
  readonly bytes: Uint8Array;
  readonly hasMore: boolean;
}

/** Resolves to nothing if there is no such log. */
export async function readConsole(
  { logFolder, executorLogs }: Pick<WebSite, 'logFolder' | 'executorLogs'>,
  place: Pick<LogQuery, 'tenant' | 'build' | 'start'>,
  signal: AbortSignal,
): Promise<ConsolePiece | undefined> {
  const query = { ...place, path: 'job-output.txt', length: MAX_LOG_PIECE_BYTES };
  const startMs = performance.now();

  while (true) {
    // Only its executor knows whether a build is running, so that is asked first.
    const piece = (await executorLogs?.(query)) ?? (await folderReader(logFolder, () => false)(query));
    if (!piece || piece.kind === 'folder' || (piece.kind === 'missing' && !piece.isRunning)) return undefined;

    const { bytes, size } = piece.kind === 'file' ? piece : { bytes: new Uint8Array(), size: 0 };
    const hasMore = piece.isRunning || query.start + bytes.length < size;
    const waitedMs = performance.now() - startMs;
    if (bytes.length > 0 || !hasMore || waitedMs > WAIT_MS || signal.aborted) return { bytes, hasMore };

    await sleep(waitedMs > 2 * QUIET_CHECK_MS ? QUIET_CHECK_MS : CHECK_MS, undefined, { ref: false });
  }
}
