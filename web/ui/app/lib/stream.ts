import { useEffect, useState } from 'preact/hooks';

import { readServerEvents } from '../../../read-events.ts';
import { ApiError, request, sleep, toApiError } from './api.ts';
import { Store, useStore } from './store.ts';
import { token } from './token.ts';

const RECONNECT_MS = 1000;

/** The server's heartbeats come more often than this, so a stream that is silent for so long is dead. */
const SILENCE_MS = 25_000;

/** Keeps a stream of events open while the page is visible. Returns the error while the stream is broken. */
export function useStream(
  path: string | undefined,
  onEvent: (name: string, data: string) => void,
): ApiError | undefined {
  const bearer = useStore(token);
  const isVisible = useVisibility();
  const [error, setError] = useState<ApiError>();

  useEffect(() => {
    const ended = new AbortController();

    async function listen(url: string): Promise<never> {
      const silence = new AbortController();
      const watch = () => setTimeout(() => silence.abort(), SILENCE_MS);
      let watchdog = watch();

      const response = await request(url, { signal: AbortSignal.any([ended.signal, silence.signal]) });
      setError(undefined);

      for await (const { name, data } of readServerEvents(response)) {
        clearTimeout(watchdog);
        watchdog = watch();
        onEvent(name, data);
      }
      throw new ApiError(0, 'Sluice has closed the connection.');
    }

    async function keepListening(url: string): Promise<void> {
      while (true) {
        const failure = await listen(url).catch(toApiError);
        if (ended.signal.aborted) return;

        setError(failure);
        if (!failure.isTransient) return;
        // The delay is random, so that viewers do not all reconnect at once.
        await sleep(RECONNECT_MS * (1 + Math.random()));
      }
    }

    if (path !== undefined && isVisible) void keepListening(path);
    return () => ended.abort();
  }, [path, bearer, isVisible]);

  return error;
}

const visibility = new Store(!document.hidden);
document.addEventListener('visibilitychange', () => visibility.set(!document.hidden));

/** True while the tab is visible. A browser opens only six connections to a site, so hidden tabs must free theirs. */
export function useVisibility(): boolean {
  return useStore(visibility);
}
