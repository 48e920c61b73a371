import { setTimeout as delay } from 'node:timers/promises';

/** Returns undefined if the work has not ended in time. The work goes on, and a later failure is ignored. */
export async function within<Value>(ms: number, work: Promise<Value>): Promise<Value | undefined> {
  const timer = new AbortController();
  try {
    return await Promise.race([work, delay(ms, undefined, { signal: timer.signal })]);
  } finally {
    timer.abort();
  }
}
