import type { Logger } from 'pino';

import { messageOf } from '../model/faults/errors.ts';
import { cellOfInbox } from './address.ts';
import { CLOSE_AFTER_MS } from './cell/retirement.ts';
import type { InboxEntry, OutboxEntry } from './envelope.ts';
import { backoffMs, sleep, type Platform } from './platform.ts';
import type { Transport } from './transport.ts';

/** A cell that was written to this recently cannot have been closed, so it has its lease. */
const KNOWN_FOR_MS = CLOSE_AFTER_MS / 4;

const SENDING = 'Storing a message';

/** Publishes a message until the store has accepted it. Receivers drop duplicates, so trying again is always safe. */
export class Publisher {
  readonly #transport: Transport;
  readonly #platform: Platform;
  readonly #log: Logger;
  /** When each cell was last registered, the earliest first. */
  readonly #registeredAtMs = new Map<string, number>();

  constructor(transport: Transport, platform: Platform, log: Logger) {
    this.#transport = transport;
    this.#platform = platform;
    this.#log = log;
  }

  /** Rejects only when the signal aborts. */
  toCell(inbox: string, entry: InboxEntry, signal: AbortSignal): Promise<void> {
    const cell = cellOfInbox(inbox);

    return this.#publishUntilStored(cell, signal, async () => {
      // A cell comes to exist by being written to, and the nodes learn of it from its lease.
      if (!this.#isKnown(cell)) await this.#transport.leases.register(cell);
      await this.#transport.inboxes.publish(inbox, entry);
      if (this.#isKnown(cell)) return;

      // The cell may have been closed between the two steps, by an owner who saw its inbox empty.
      await this.#transport.leases.register(cell);
      this.#remember(cell);
    });
  }

  /** Rejects only when the signal aborts. */
  publish(entry: OutboxEntry, signal: AbortSignal): Promise<void> {
    if (entry.kind === 'mail') return this.toCell(entry.cell, entry.parcel, signal);
    const { envelope } = entry;
    return this.#publishUntilStored(envelope.to, signal, () => this.#transport.work.publish(envelope));
  }

  #isKnown(cell: string): boolean {
    return Math.abs(this.#platform.nowMs() - (this.#registeredAtMs.get(cell) ?? Infinity)) < KNOWN_FOR_MS;
  }

  #remember(cell: string): void {
    for (const other of this.#registeredAtMs.keys()) {
      if (this.#isKnown(other)) break;
      this.#registeredAtMs.delete(other);
    }
    this.#registeredAtMs.set(cell, this.#platform.nowMs());
  }

  async #publishUntilStored(to: string, signal: AbortSignal, publish: () => Promise<void>): Promise<void> {
    try {
      for (let failures = 0; ; failures++) {
        signal.throwIfAborted();
        try {
          return await publish();
        } catch (error) {
          const why = messageOf(error);
          const isNew = this.#transport.faults.recordOutage(SENDING, why, to);
          if (isNew && !signal.aborted)
            this.#log.warn({ to, reason: why }, 'A message was not stored. Trying until it is.');
          await sleep(this.#platform, backoffMs(failures), signal);
        }
      }
    } finally {
      this.#transport.faults.clear(SENDING, to);
    }
  }
}
