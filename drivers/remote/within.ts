import { setTimeout as delay } from 'node:timers/promises';

/** Gives nothing if the work has not ended in time. The work goes on, and a late failure of it is dropped. */
export async function within<Value>(ms: number, work: Promise<Value>): Promise<Value | undefined> {
  const timer = new AbortController();
  try {
    return await Promise.race([work, delay(ms, undefined, { signal: timer.signal })]);
  } finally {
    timer.abort();
  }
}
