import type { InboxEntry } from './envelope.ts';
import type { Cancel } from './platform.ts';
import type { Inboxes, Sequenced } from './transport.ts';

/** Past this many entries in memory, a burst waits in the stream. */
const MAX_BUFFERED_ENTRIES = 1000;

/** The entries of a cell's inbox that have arrived and that no turn has taken yet. */
export class Inbox {
  readonly #buffer: Sequenced<InboxEntry>[] = [];
  readonly #follow: () => Cancel;
  #unfollow: Cancel | undefined;

  constructor(
    inboxes: Inboxes,
    cell: string,
    afterSequence: number,
    listener: { onEntry(): void; onFailure(error: unknown): void },
  ) {
    let lastSequence = afterSequence;

    const onEntry = (entry: Sequenced<InboxEntry>): void => {
      lastSequence = entry.sequence;
      if (this.#buffer.push(entry) >= MAX_BUFFERED_ENTRIES) this.close();
      listener.onEntry();
    };

    this.#follow = () => inboxes.follow(cell, lastSequence, onEntry, (error) => listener.onFailure(error));
    this.#unfollow = this.#follow();
  }

  get isEmpty(): boolean {
    return this.#buffer.length === 0;
  }

  take(): Sequenced<InboxEntry> | undefined {
    const entry = this.#buffer.shift();
    if (this.isEmpty) this.#unfollow ??= this.#follow();
    return entry;
  }

  close(): void {
    this.#unfollow?.();
    this.#unfollow = undefined;
  }
}
