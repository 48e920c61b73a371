import { runCell, type CellServices } from './cell.ts';
import { backoffMs, sleep, type Cancel } from './platform.ts';
import { Fenced, type Lease, type NodeId } from './transport.ts';

const ANNOUNCE_INTERVAL_MS = 1000;

/**
 * A node's leases lapse when it has been silent for this many of our own announcements. Counting them,
 * instead of comparing clocks, makes skew and a pause of this node harmless.
 */
const SILENT_TICKS_TO_LAPSE = 4;

/** A cell that ran for this long before it failed starts again without delay. */
const HEALTHY_RUN_MS = 10_000;

interface Tenure {
  readonly end: AbortController;
  readonly ended: Promise<void>;
}

/** Takes the leases that are free or have lapsed, and runs the cells whose leases this node holds. */
export class Placement {
  readonly #services: CellServices;
  readonly #leases = new Map<string, Lease>();
  readonly #tenures = new Map<string, Tenure>();
  /** By incarnation, for the other nodes that hold a lease. */
  #silentTicks = new Map<string, number>();
  readonly #subscriptions: Cancel[];
  #cancelTick: Cancel | undefined;

  constructor(services: CellServices) {
    const { leases } = services.transport;
    this.#services = services;
    this.#subscriptions = [
      leases.listen(({ incarnation }) => this.#silentTicks.delete(incarnation)),
      leases.watch((lease) => {
        this.#leases.set(lease.cell, lease);
        this.#review(lease);
      }),
    ];
    this.#tick();
  }

  /** Finishes the turns under way, and frees the leases so that another node goes on at once. */
  async stop(): Promise<void> {
    this.#cancelTick?.();
    for (const cancel of this.#subscriptions) cancel();

    const handOvers = [...this.#tenures].map(async ([cell, { end, ended }]) => {
      end.abort();
      await ended;
      const lease = this.#leases.get(cell);
      if (lease) await this.#replace(lease, undefined);
    });
    await Promise.all(handOvers);
  }

  #tick(): void {
    const { self, transport, platform } = this.#services;
    transport.leases.announce(self);

    const holders = [...this.#leases.values()].flatMap(({ holder }) => (holder ? [holder.incarnation] : []));
    this.#silentTicks = new Map(holders.map((holder) => [holder, (this.#silentTicks.get(holder) ?? 0) + 1]));
    for (const lease of this.#leases.values()) this.#review(lease);

    this.#cancelTick = platform.after(ANNOUNCE_INTERVAL_MS, () => this.#tick());
  }

  #review(lease: Lease): void {
    const { self } = this.#services;
    const { cell, holder } = lease;

    if (holder?.incarnation === self.incarnation) {
      if (!this.#tenures.has(cell)) this.#begin(cell);
      return;
    }

    this.#tenures.get(cell)?.end.abort();
    this.#tenures.delete(cell);
    if (!holder || this.#isGone(holder)) void this.#replace(lease, self);
  }

  #isGone(holder: NodeId): boolean {
    // A node runs once at a time, so an earlier incarnation of this one is certainly dead.
    if (holder.node === this.#services.self.node) return true;
    return (this.#silentTicks.get(holder.incarnation) ?? 0) > SILENT_TICKS_TO_LAPSE;
  }

  async #replace(lease: Lease, holder: NodeId | undefined): Promise<void> {
    try {
      await this.#services.transport.leases.replace({ ...lease, holder });
    } catch (error) {
      this.#services.log.debug({ cell: lease.cell, reason: String(error) }, 'A lease could not be written.');
    }
  }

  #begin(cell: string): void {
    const end = new AbortController();
    this.#tenures.set(cell, { end, ended: this.#keepRunning(cell, end.signal) });
  }

  /** After any failure, memory may be ahead of the journal, so the cell starts again from the journal. */
  async #keepRunning(cell: string, signal: AbortSignal): Promise<void> {
    const { platform, log } = this.#services;

    for (let failures = 0; !signal.aborted; failures++) {
      const startedAtMs = platform.nowMs();
      try {
        await runCell(cell, this.#services, signal);
      } catch (error) {
        const level = error instanceof Fenced ? 'info' : 'warn';
        log[level]({ cell, reason: String(error) }, 'A cell stopped. Its owner will replay its journal.');
      }

      if (platform.nowMs() - startedAtMs > HEALTHY_RUN_MS) failures = 0;
      await sleep(platform, backoffMs(failures), signal);
    }
  }
}
