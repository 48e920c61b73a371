/** Follows a build's output. */
import { setTimeout as sleep } from 'node:timers/promises';

import { MAX_LOG_PIECE_BYTES, type LogQuery } from '../../../model/builds/logs.ts';
import type { WebSite } from '../../site.ts';
import { folderReader } from './folder-reader.ts';

/** A read waits this long for new output before it returns an empty piece. */
const WAIT_MS = 20_000;
const POLL_MS = 100;
const QUIET_POLL_MS = 500;

export interface ConsolePiece {
  readonly bytes: Uint8Array;
  readonly hasMore: boolean;
}

/** Reads the next piece of a build's output from `start`. Resolves to undefined if there is no such log. */
export async function readConsole(
  { logFolder, executorLogs }: Pick<WebSite, 'logFolder' | 'executorLogs'>,
  position: Pick<LogQuery, 'tenant' | 'build' | 'start'>,
  signal: AbortSignal,
): Promise<ConsolePiece | undefined> {
  const query = { ...position, path: 'job-output.txt', length: MAX_LOG_PIECE_BYTES };
  const startMs = performance.now();

  while (true) {
    // Only the build's executor knows whether it is still running, so executors are asked first.
    const piece = (await executorLogs?.(query)) ?? (await folderReader(logFolder, () => false)(query));
    if (!piece || piece.kind === 'folder' || (piece.kind === 'missing' && !piece.isRunning)) return undefined;

    const { bytes, size } = piece.kind === 'file' ? piece : { bytes: new Uint8Array(), size: 0 };
    const hasMore = piece.isRunning || query.start + bytes.length < size;
    const waitedMs = performance.now() - startMs;
    if (bytes.length > 0 || !hasMore || waitedMs > WAIT_MS || signal.aborted) return { bytes, hasMore };

    await sleep(waitedMs > 2 * QUIET_POLL_MS ? QUIET_POLL_MS : POLL_MS, undefined, { ref: false });
  }
}
