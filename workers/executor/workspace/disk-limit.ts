import { execFile } from 'node:child_process';

const MIN_INTERVAL_MS = 2000;

/** Measuring a large workspace takes at most a twentieth of the time. */
const REST_FACTOR = 20;

/** Calls back once if the folder is seen to outgrow the limit. The function that it returns ends the watch. */
export function watchDisk(folder: string, maxBytes: number, onFull: () => void): () => void {
  const ended = new AbortController();
  let timer = setTimeout(measure, MIN_INTERVAL_MS);

  function measure(): void {
    const startedAt = performance.now();

    // It complains of files that vanish under it, and prints the sum all the same.
    execFile(
      '/bin/sh',
      ['-c', 'exec du -sk -- "$0" 2>/dev/null', folder],
      { signal: ended.signal },
      (_, output) => {
        if (ended.signal.aborted) return;
        if (parseInt(output) * 1024 > maxBytes) return onFull();
        timer = setTimeout(measure, Math.max(MIN_INTERVAL_MS, REST_FACTOR * (performance.now() - startedAt)));
      },
    );
  }

  return () => {
    clearTimeout(timer);
    ended.abort();
  };
}
