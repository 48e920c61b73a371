import type { Msg } from 'nats';

import { backoffMs, sleep, systemPlatform, type Cancel } from '../runtime/platform.ts';
import { isAborted } from './reader.ts';
import type { Nats } from './streams.ts';

/** A task that ran for this long before it failed starts again without delay. */
const HEALTHY_RUN_MS = 10_000;

/** Runs a task that listens to NATS, and starts it again whenever it fails, until it is cancelled. */
export function keepListening(
  nats: Nats,
  what: string,
  task: (signal: AbortSignal) => Promise<void>,
): Cancel {
  const cancelled = new AbortController();
  const { signal } = cancelled;

  void (async () => {
    for (let failures = 0; !signal.aborted && !nats.connection.isClosed(); failures++) {
      const startedAtMs = Date.now();
      try {
        await task(signal);
      } catch (error) {
        if (Date.now() - startedAtMs > HEALTHY_RUN_MS) failures = 0;
        if (failures === 0 && !isAborted(signal)) {
          nats.log.warn({ reason: String(error) }, `Lost ${what}. Trying until it is back.`);
        }
        await sleep(systemPlatform, backoffMs(failures), signal);
      }
    }
  })();

  return () => cancelled.abort();
}

/** Handles each message on a subject until it is cancelled. Of those who name the same queue, one gets it. */
export function answerOn(
  { connection, log }: Nats,
  subject: string,
  options: { queue?: string },
  handle: (message: Msg) => unknown,
): Cancel {
  const subscription = connection.subscribe(subject, {
    ...options,
    callback(failure, message) {
      new Promise((resolve, reject) => (failure ? reject(failure) : resolve(handle(message)))).catch(
        (error: unknown) => {
          log.warn({ subject, reason: String(error) }, 'A message could not be handled.');
        },
      );
    },
  });
  return () => subscription.unsubscribe();
}
