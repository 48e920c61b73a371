import type { Logger } from 'pino';

import { cellOfInbox } from './address.ts';
import type { InboxEntry, Outgoing } from './envelope.ts';
import { backoffMs, sleep, type Platform } from './platform.ts';
import type { Transport } from './transport.ts';

/** Publishes until the store has accepted. Receivers drop repeats, so trying again is always safe. */
export class Courier {
  readonly #transport: Transport;
  readonly #platform: Platform;
  readonly #log: Logger;
  readonly #knownCells = new Set<string>();

  constructor(transport: Transport, platform: Platform, log: Logger) {
    this.#transport = transport;
    this.#platform = platform;
    this.#log = log;
  }

  /** Rejects only when the signal aborts. */
  toCell(inbox: string, entry: InboxEntry, signal: AbortSignal): Promise<void> {
    const cell = cellOfInbox(inbox);

    return this.#persist(cell, signal, async () => {
      // A cell comes to exist by being written to, and its lease is how the nodes hear of it.
      if (!this.#knownCells.has(cell)) await this.#transport.leases.register(cell);
      this.#knownCells.add(cell);
      await this.#transport.inboxes.publish(inbox, entry);
    });
  }

  /** Rejects only when the signal aborts. */
  ship(outgoing: Outgoing, signal: AbortSignal): Promise<void> {
    if (outgoing.kind === 'mail') return this.toCell(outgoing.cell, outgoing.parcel, signal);
    return this.#persist(outgoing.envelope.to, signal, () => this.#transport.work.publish(outgoing.envelope));
  }

  async #persist(to: string, signal: AbortSignal, publish: () => Promise<void>): Promise<void> {
    for (let failures = 0; ; failures++) {
      signal.throwIfAborted();
      try {
        await publish();
        return;
      } catch (error) {
        if (failures === 0 && !signal.aborted) {
          this.#log.warn({ to, reason: String(error) }, 'A message was not stored. Trying until it is.');
        }
        await sleep(this.#platform, backoffMs(failures), signal);
      }
    }
  }
}
