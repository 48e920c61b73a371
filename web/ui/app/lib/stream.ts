import { useEffect, useState } from 'preact/hooks';

import { eventsIn } from '../../../read-events.ts';
import { pause, Refusal, refusalOf, request } from './api.ts';
import { token } from './token.ts';
import { useValue } from './store.ts';

const RECONNECT_MS = 1000;

/** Heartbeats come more often, so a stream that is silent for this long is dead. */
const SILENCE_MS = 25_000;

/** Keeps a stream of events open while the page is in view, and gives why it is not open, if it is not. */
export function useStream(
  path: string | undefined,
  onEvent: (name: string, data: string) => void,
): Refusal | undefined {
  const bearer = useValue(token);
  const isVisible = useVisibility();
  const [refusal, setRefusal] = useState<Refusal>();

  useEffect(() => {
    const ended = new AbortController();

    async function listen(url: string): Promise<never> {
      const silence = new AbortController();
      const watch = () => setTimeout(() => silence.abort(), SILENCE_MS);
      let watchdog = watch();

      const response = await request(url, { signal: AbortSignal.any([ended.signal, silence.signal]) });
      setRefusal(undefined);

      for await (const { name, data } of eventsIn(response)) {
        clearTimeout(watchdog);
        watchdog = watch();
        onEvent(name, data);
      }
      throw new Refusal(0, 'Sluice has closed the connection.');
    }

    async function keepListening(url: string): Promise<void> {
      while (true) {
        const fault = await listen(url).catch(refusalOf);
        if (ended.signal.aborted) return;

        setRefusal(fault);
        if (!fault.mayPass) return;
        // At random, so that all viewers do not come back at once.
        await pause(RECONNECT_MS * (1 + Math.random()));
      }
    }

    if (path !== undefined && isVisible) void keepListening(path);
    return () => ended.abort();
  }, [path, bearer, isVisible]);

  return refusal;
}

/** A browser opens only six connections to a site, and tabs in the background must leave them free. */
export function useVisibility(): boolean {
  const [isVisible, setVisible] = useState(!document.hidden);

  useEffect(() => {
    const update = () => setVisible(!document.hidden);
    document.addEventListener('visibilitychange', update);
    return () => document.removeEventListener('visibilitychange', update);
  }, []);
  return isVisible;
}
