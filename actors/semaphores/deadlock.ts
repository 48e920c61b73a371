export interface Request {
  readonly build: string;
  readonly keys: readonly string[];
  readonly awaitedBy: readonly string[];
}

/**
 * The requests that can never be granted. A build takes all its semaphores at once, so it never holds one
 * while it waits for another. But a paused build holds its own while it waits for its children.
 */
export function findDeadlocked<Waiting extends Request>(
  waiting: readonly Waiting[],
  holdersOf: (key: string) => readonly string[],
  maxOf: (key: string) => number,
): Waiting[] {
  let stuck = waiting.filter(({ awaitedBy }) => awaitedBy.length > 0);

  // Suppose that every holder ends for which no stuck request is needed, and see who could then be served.
  for (;;) {
    const pinned = new Set(stuck.flatMap(({ awaitedBy }) => awaitedBy));
    const isFull = (key: string): boolean =>
      holdersOf(key).filter((build) => pinned.has(build)).length >= maxOf(key);

    const stillStuck = stuck.filter(({ keys }) => keys.some(isFull));
    if (stillStuck.length === stuck.length) return stuck;
    stuck = stillStuck;
  }
}
