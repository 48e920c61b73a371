import type { Msg } from 'nats';

import { messageOf } from '../../model/faults/errors.ts';
import { backoffMs, sleep, systemPlatform, type Cancel } from '../../runtime/platform.ts';
import { NewerFormat } from '../codec.ts';
import { isAborted } from './reader.ts';
import type { Nats } from './streams.ts';

/** A task that ran for this long before it failed starts again without delay. */
const HEALTHY_RUN_MS = 10_000;

/** A task that has run for this long has reached NATS, since a pull with no heartbeat would have failed by now. */
const RECOVERED_AFTER_MS = 2500;

const READING = 'Reading the store';

/** Runs a task that listens to NATS, and starts it again whenever it fails, until it is cancelled. */
export function keepListening(
  nats: Nats,
  what: string,
  task: (signal: AbortSignal) => Promise<void>,
): Cancel {
  const cancelled = new AbortController();
  const { signal } = cancelled;
  const recover = (): void => nats.faults.clear(READING, what);

  void (async () => {
    for (let failures = 0; !signal.aborted && !nats.connection.isClosed(); failures++) {
      const startedAtMs = Date.now();
      const recovery = setTimeout(recover, RECOVERED_AFTER_MS).unref();
      try {
        await task(signal);
      } catch (error) {
        clearTimeout(recovery);
        if (error instanceof NewerFormat) return nats.fail(error);

        if (Date.now() - startedAtMs > HEALTHY_RUN_MS) failures = 0;
        if (failures === 0 && !isAborted(signal)) {
          nats.log.warn({ reason: String(error) }, `Lost ${what}. Trying until it is back.`);
        }
        if (failures > 0) nats.faults.recordOutage(READING, messageOf(error), what);
        await sleep(systemPlatform, backoffMs(failures), signal);
      }
    }
    recover();
  })();

  return () => cancelled.abort();
}

/** Handles each message on a subject until it is cancelled. Among subscribers of one queue, only one gets a message. */
export function subscribe(
  { connection, log }: Nats,
  subject: string,
  options: { queue?: string },
  handle: (message: Msg) => unknown,
): Cancel {
  const warn = (error: unknown) =>
    log.warn({ subject, reason: String(error) }, 'A message could not be handled.');
  const subscription = connection.subscribe(subject, {
    ...options,
    callback(failure, message) {
      new Promise((resolve, reject) => (failure ? reject(failure) : resolve(handle(message)))).catch(warn);
    },
  });
  return () => subscription.unsubscribe();
}
