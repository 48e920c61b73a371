/** The longest delay that a timer takes. */
const MAX_DELAY_MS = 2 ** 31 - 1;

/** Resolves to the promise's value, or to undefined if the time runs out or the signal aborts first. */
export function within<Value>(
  promise: Promise<Value>,
  ms: number,
  signal?: AbortSignal,
): Promise<Value | undefined> {
  let giveUp = (): void => undefined;
  const givenUp = new Promise<undefined>((resolve) => (giveUp = () => resolve(undefined)));

  const timer = setTimeout(giveUp, Math.min(Math.max(ms, 0), MAX_DELAY_MS));
  signal?.addEventListener('abort', giveUp);
  if (signal?.aborted) giveUp();

  return Promise.race([promise, givenUp]).finally(() => {
    clearTimeout(timer);
    signal?.removeEventListener('abort', giveUp);
  });
}
