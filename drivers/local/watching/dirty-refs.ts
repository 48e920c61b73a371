import { APPROVED, LANDINGS, PROPOSED, RECHECKS, UNNAMED } from '../../../git/refs/change-refs.ts';
import { BRANCHES, TAGS } from '../../../git/refs/refs.ts';
import { keyOf, type ProjectRef } from '../position/format.ts';

/** The folders whose refs the driver follows. */
export const FOLLOWED = [BRANCHES, TAGS, PROPOSED, APPROVED, RECHECKS, LANDINGS, UNNAMED];

/** Orders refs whose true order is unknown, so that `fix-9` comes before `fix-10`. */
export const compareNaturally = new Intl.Collator('en', { numeric: true }).compare;

/** Beyond this limit, as when nobody polls, further refs are left for a scan to find. */
const MAX_ENTRIES = 1_000_000;

/**
 * The refs that may differ from the position, in the order in which they were touched.
 *
 * An entry leaves only when it is found to agree with a position that the connection has stored. So news
 * whose answer was lost is found again, and nothing here needs to survive a crash.
 */
export class DirtyRefs {
  readonly #entries = new Map<string, ProjectRef>();
  #endWait: (() => void) | undefined;
  #isWoken = false;

  /** Marks a ref as dirty. Both refs of a change share one entry, and so do all the landings of a project. */
  touch(project: string, ref: string): void {
    if (!FOLLOWED.some((folder) => ref.startsWith(folder)) || this.#entries.size >= MAX_ENTRIES) return;

    const entry = { project, ref: entryRefOf(ref) };
    this.#entries.delete(keyOf(entry));
    this.#entries.set(keyOf(entry), entry);
    this.wake();
  }

  /** An entry that is touched during the iteration is yielded again. */
  entries(): Iterable<ProjectRef> {
    return this.#entries.values();
  }

  refsUnder(project: string, folder: string): string[] {
    return [...this.#entries.values()].flatMap((entry) =>
      entry.project === project && entry.ref.startsWith(folder) ? entry.ref : [],
    );
  }

  /** Removes an entry, unless it was touched again since it was handed out. */
  settle(entry: ProjectRef): void {
    if (this.#entries.get(keyOf(entry)) === entry) this.#entries.delete(keyOf(entry));
  }

  /** Ends the current `wait`, or the next one if none is in progress. */
  wake(): void {
    this.#isWoken = true;
    this.#endWait?.();
  }

  async wait(timeoutMs: number, signal: AbortSignal): Promise<void> {
    if (!this.#isWoken && !signal.aborted) {
      const wake = () => this.wake();
      const timer = setTimeout(wake, Math.max(timeoutMs, 0));
      signal.addEventListener('abort', wake);

      await new Promise<void>((resolve) => (this.#endWait = resolve));
      clearTimeout(timer);
      signal.removeEventListener('abort', wake);
    }

    // This pause lets the other file events of the same push arrive.
    await new Promise(setImmediate);
    this.#isWoken = false;
  }
}

function entryRefOf(ref: string): string {
  if (ref.startsWith(APPROVED)) return PROPOSED + ref.slice(APPROVED.length);
  return ref.startsWith(LANDINGS) ? LANDINGS : ref;
}
