import type { Cancel, Platform } from '../platform.ts';
import type { Inboxes } from '../transport.ts';

/**
 * An entry stays in its inbox for at least this long after the turn that took it was committed.
 * A backup relies on that, since it reads the journals first and the inboxes after them.
 */
export const TRIM_AFTER_MS = 3000;

/** Removes the entries that a cell has handled, so that they never count towards the limit of the inboxes. */
export class Trimmer {
  readonly #inboxes: Inboxes;
  readonly #inbox: string;
  readonly #platform: Platform;
  #handled = 0;
  #trimmed = 0;
  #cancel: Cancel | undefined;
  #isClosed = false;

  constructor(inboxes: Inboxes, inbox: string, platform: Platform) {
    this.#inboxes = inboxes;
    this.#inbox = inbox;
    this.#platform = platform;
  }

  /** Call this with the inbox's position once that is committed. */
  handled(position: number): void {
    this.#handled = position;
    if (this.#cancel || this.#isClosed || position <= this.#trimmed) return;

    this.#cancel = this.#platform.after(TRIM_AFTER_MS, () => void this.#trim(position));
  }

  close(): void {
    this.#isClosed = true;
    this.#cancel?.();
  }

  async #trim(position: number): Promise<void> {
    try {
      await this.#inboxes.trimBefore(this.#inbox, position + 1);
      this.#trimmed = position;
    } catch {
      // The store is unavailable, which the cell's next commit reports. The trim is simply scheduled again.
    }
    this.#cancel = undefined;
    this.handled(this.#handled);
  }
}
