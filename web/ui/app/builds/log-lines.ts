/** Reads a build's output, and follows it as it grows. */
import { useEffect, useRef, useState } from 'preact/hooks';

import { request, sleep, toApiError, type ApiError } from '../lib/api.ts';
import { useVisibility } from '../lib/stream.ts';

const MAX_LINES = 500_000;
const MAX_BYTES = 64 * 2 ** 20;
const RETRY_MS = 2000;

export interface LogLines {
  /** The raw lines. The array grows in place, and its last element is the line that has not ended yet. */
  readonly lines: readonly string[];
  readonly bytes: number;
  readonly state: 'loading' | 'live' | 'ended' | 'too-long';
  readonly error?: ApiError;
}

export function useLogLines(path: string): LogLines {
  const read = useRef({ lines: [''], bytes: 0, decoder: new TextDecoder() }).current;
  const [progress, setProgress] = useState<Pick<LogLines, 'state' | 'error'>>({ state: 'loading' });
  const isWanted = useVisibility() && (progress.state === 'loading' || progress.state === 'live');

  async function readPiece(signal: AbortSignal): Promise<LogLines['state']> {
    const response = await request(`${path}?from=${read.bytes}`, { signal });
    const piece = await response.arrayBuffer();
    signal.throwIfAborted();

    read.bytes += piece.byteLength;
    for (const line of `${read.lines.pop() ?? ''}${read.decoder.decode(piece, { stream: true })}`.split('\n'))
      read.lines.push(line);

    if (response.headers.get('Sluice-More') !== 'true') return 'ended';
    return read.lines.length > MAX_LINES || read.bytes > MAX_BYTES ? 'too-long' : 'live';
  }

  async function follow(signal: AbortSignal): Promise<void> {
    while (true) {
      const outcome = await readPiece(signal).catch(toApiError);
      if (signal.aborted) return;

      if (typeof outcome === 'string') setProgress({ state: outcome });
      else setProgress((before) => ({ state: outcome.isTransient ? before.state : 'ended', error: outcome }));

      if (typeof outcome === 'string' ? outcome !== 'live' : !outcome.isTransient) return;
      if (typeof outcome !== 'string') await sleep(RETRY_MS);
    }
  }

  useEffect(() => {
    const ended = new AbortController();
    if (isWanted) void follow(ended.signal);
    return () => ended.abort();
  }, [path, isWanted]);

  return { lines: read.lines, bytes: read.bytes, ...progress };
}
