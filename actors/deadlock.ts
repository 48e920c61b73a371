/**
 * The requests that can never be granted. A build asks for all its semaphores at once, and for all its nodes,
 * so it never holds some while it waits for more. But a paused build holds its own while it waits for its children.
 *
 * `isBlocked` says whether a request must wait for as long as the `pinned` builds keep what they have.
 */
export function findDeadlocked<Request extends { readonly awaitedBy: readonly string[] }>(
  waiting: readonly Request[],
  isBlocked: (request: Request, pinned: ReadonlySet<string>) => boolean,
): Request[] {
  let stuck = waiting.filter(({ awaitedBy }) => awaitedBy.length > 0);

  // Suppose that every holder ends for which no stuck request is needed, and see who could then be served.
  for (;;) {
    const pinned = new Set(stuck.flatMap(({ awaitedBy }) => awaitedBy));
    const stillStuck = stuck.filter((request) => isBlocked(request, pinned));
    if (stillStuck.length === stuck.length) return stuck;
    stuck = stillStuck;
  }
}
