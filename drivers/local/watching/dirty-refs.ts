import { BRANCHES, TAGS } from '../../../git/refs/refs.ts';
import { keyOf, type ProjectRef } from '../position/format.ts';
import { APPROVED, LANDINGS, PROPOSED, RECHECKS, UNNAMED } from '../refs.ts';

/** The folders whose refs the driver follows. */
export const FOLLOWED = [BRANCHES, TAGS, PROPOSED, APPROVED, RECHECKS, LANDINGS, UNNAMED];

/** The order for refs whose true order is not known: `fix-9` comes before `fix-10`. */
export const naturally = new Intl.Collator('en', { numeric: true }).compare;

/** Beyond this, as when nobody polls, a scan has to find the rest. */
const MAX_ENTRIES = 1_000_000;

/**
 * The refs that may differ from the position, in the order in which they were touched.
 *
 * An entry leaves only when it is found to agree with a position that the connection has stored. So news
 * whose answer was lost is found again, and nothing here needs to survive a crash.
 */
export class Agenda {
  readonly #entries = new Map<string, ProjectRef>();
  #wake: (() => void) | undefined;
  #stirred = false;

  /** Both refs of a change share one entry, and so do all the landings of a project. */
  touch(project: string, ref: string): void {
    if (!FOLLOWED.some((folder) => ref.startsWith(folder)) || this.#entries.size >= MAX_ENTRIES) return;

    const entry = { project, ref: standIn(ref) };
    this.#entries.delete(keyOf(entry));
    this.#entries.set(keyOf(entry), entry);
    this.stir();
  }

  /** An entry that is touched during the iteration comes again. */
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

  /** Ends the present wait, or else the next. */
  stir(): void {
    this.#stirred = true;
    this.#wake?.();
  }

  async wait(timeoutMs: number, signal: AbortSignal): Promise<void> {
    if (!this.#stirred && !signal.aborted) {
      const stir = () => this.stir();
      const timer = setTimeout(stir, Math.max(timeoutMs, 0));
      signal.addEventListener('abort', stir);

      await new Promise<void>((resolve) => (this.#wake = resolve));
      clearTimeout(timer);
      signal.removeEventListener('abort', stir);
    }

    // Lets the other file events of the same push arrive.
    await new Promise(setImmediate);
    this.#stirred = false;
  }
}

function standIn(ref: string): string {
  if (ref.startsWith(APPROVED)) return PROPOSED + ref.slice(APPROVED.length);
  return ref.startsWith(LANDINGS) ? LANDINGS : ref;
}
