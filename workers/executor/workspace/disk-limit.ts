import { execFile } from 'node:child_process';

const MIN_INTERVAL_MS = 2000;

/** Measuring a large workspace takes at most a twentieth of the time. */
const PAUSE_FACTOR = 20;

/** Calls `onFull` once if the folder outgrows the limit. It returns a function that ends the watch. */
export function watchDisk(folder: string, maxBytes: number, onFull: () => void): () => void {
  const ended = new AbortController();
  let timer = setTimeout(measure, MIN_INTERVAL_MS);

  function measure(): void {
    const startedAt = performance.now();

    // `du` complains of files that vanish under it, and prints the sum all the same.
    const args = ['-c', 'exec du -sk -- "$0" 2>/dev/null', folder];
    execFile('/bin/sh', args, { signal: ended.signal }, (_, output) => {
      if (ended.signal.aborted) return;
      if (parseInt(output) * 1024 > maxBytes) return onFull();
      timer = setTimeout(measure, Math.max(MIN_INTERVAL_MS, PAUSE_FACTOR * (performance.now() - startedAt)));
    });
  }

  return () => {
    clearTimeout(timer);
    ended.abort();
  };
}
