import type { Envelope, InboxEntry } from '../envelope.ts';
import type { Cancel, Platform } from '../platform.ts';
import type { Slot } from '../table.ts';
import type { Inboxes, Sequenced } from '../transport.ts';
import { Trimmer } from './trimmer.ts';

/** Past this many entries in memory, a burst waits in the stream. */
const MAX_BUFFERED_ENTRIES = 1000;

/** The entries of a cell's inbox that have arrived and that no turn has taken yet. */
export class Inbox {
  readonly #buffer: Sequenced<InboxEntry>[] = [];
  /** The sequence of the last entry that was taken. */
  readonly #position: Slot<number>;
  readonly #follow: () => Cancel;
  readonly #trimmer: Trimmer;
  #unfollow: Cancel | undefined;

  constructor(
    inboxes: Inboxes,
    platform: Platform,
    name: string,
    position: Slot<number>,
    listener: { onEntry(): void; onFailure(error: unknown): void },
  ) {
    let lastSequence = position.get();
    this.#position = position;
    this.#trimmer = new Trimmer(inboxes, name, platform);
    this.committed();

    const onEntry = (entry: Sequenced<InboxEntry>): void => {
      lastSequence = entry.sequence;
      if (this.#buffer.push(entry) >= MAX_BUFFERED_ENTRIES) this.#pause();
      listener.onEntry();
    };

    this.#follow = () => inboxes.follow(name, lastSequence, onEntry, (error) => listener.onFailure(error));
    this.#unfollow = this.#follow();
  }

  get isEmpty(): boolean {
    return this.#buffer.length === 0;
  }

  get envelopes(): Envelope[] {
    return this.#buffer.flatMap(({ value }) =>
      value.kind === 'parcel' ? value.envelopes : [value.envelope],
    );
  }

  take(): InboxEntry | undefined {
    const entry = this.#buffer.shift();
    if (this.isEmpty) this.#unfollow ??= this.#follow();
    if (entry) this.#position.set(entry.sequence);
    return entry?.value;
  }

  /** Call this once the turn that took entries is committed, so that they can be trimmed. */
  committed(): void {
    this.#trimmer.handled(this.#position.get());
  }

  close(): void {
    this.#pause();
    this.#trimmer.close();
  }

  #pause(): void {
    this.#unfollow?.();
    this.#unfollow = undefined;
  }
}
