import { failureOf } from '../../model/faults/failure.ts';
import { COMMITTING, runCell, type CellServices } from '../cell/cell.ts';
import type { RuntimeFact } from '../observer.ts';
import { backoffMs, sleep, type Cancel } from '../platform.ts';
import { Fenced, type Announcement, type CellLease, type NodeId } from '../transport.ts';
import { balance } from './balance.ts';
import { Peers } from './peers.ts';

const ANNOUNCE_INTERVAL_MS = 500;

/** For this many ticks a vacant lease is left to the node that should take it. After that any node may. */
const GRACE_TICKS = 3;

/** A cell that ran for this long before it failed starts again without delay. */
const HEALTHY_RUN_MS = 10_000;

/** Runs the cells whose leases this node holds, takes its share of those with no owner, and hands over a surplus. */
export class Placement {
  readonly #services: CellServices;
  readonly #peers: Peers;
  readonly #leases = new Map<string, CellLease>();
  readonly #ownerships = new Map<string, { end: AbortController; ended: Promise<void> }>();
  /** For how many ticks each cell has been without a living owner. */
  #vacancies = new Map<string, number>();
  /** The cells whose lease this node is writing, or has written and not yet seen. They are left alone. */
  readonly #changing = new Map<string, Promise<void>>();
  readonly #subscriptions: Cancel[];
  #cancelTick: Cancel | undefined;
  #hasHeardItself = false;
  #isStopping = false;

  constructor(services: CellServices) {
    const { leases } = services.transport;
    this.#services = services;
    this.#peers = new Peers(services.self);
    this.#subscriptions = [
      leases.listen((node) => this.#onAnnouncement(node)),
      leases.watch((lease) => this.#onLease(lease)),
    ];
    this.#tick();
  }

  get cells(): string[] {
    return [...this.#ownerships.keys()];
  }

  /** Finishes the turns under way, and passes the leases on so that other nodes go on at once. */
  async stop(): Promise<void> {
    const { self, transport } = this.#services;
    this.#isStopping = true;
    this.#cancelTick?.();
    transport.leases.announce({ ...self, isLeaving: true });

    const plan = this.#plan(this.#peers.candidates());
    const own = [...this.#leases.values()].filter(
      (lease) => this.#isOwn(lease) && !this.#changing.has(lease.cell),
    );
    for (const lease of own) this.#handOver(lease, plan.get(lease.cell));

    for (const cancel of this.#subscriptions) cancel();
    await Promise.all(this.#changing.values());
  }

  #onAnnouncement(announcement: Announcement): void {
    const { self, transport } = this.#services;
    if (announcement.incarnation === self.incarnation) this.#hasHeardItself = true;
    else if (this.#peers.onAnnouncement(announcement) && !this.#isStopping) transport.leases.announce(self);
  }

  #onLease(lease: CellLease): void {
    const { cell } = lease;
    if (lease.isClosed) return this.#forget(lease);

    const before = this.#leases.get(cell);
    if (before?.revision !== lease.revision) this.#changing.delete(cell);
    this.#leases.set(cell, lease);

    if (this.#isOwn(lease) && before?.holder && before.holder.node !== lease.holder?.node)
      this.#services.observe({ type: 'cell-handed-over' } satisfies RuntimeFact, { cell });

    if (this.#isOwn(lease)) return this.#begin(cell);
    void this.#end(cell);
    if (this.#isVacant(lease)) this.#claimVacant([lease]);
  }

  /** Every node that sees a closed lease removes it, so that the death of its last owner leaves none behind. */
  #forget(lease: CellLease): void {
    const { transport, platform } = this.#services;
    this.#leases.delete(lease.cell);
    this.#changing.delete(lease.cell);
    void this.#end(lease.cell);

    transport.leases.remove(lease).catch(() => {
      platform.after(ANNOUNCE_INTERVAL_MS, () => {
        if (!this.#isStopping && !this.#leases.has(lease.cell)) this.#forget(lease);
      });
    });
  }

  #tick(): void {
    const { self, transport, platform } = this.#services;
    const leases = [...this.#leases.values()];

    if (this.#hasHeardItself) {
      this.#peers.tick(leases.flatMap((lease) => (lease.holder && !this.#isOwn(lease) ? lease.holder : [])));
      const vacant = leases.filter((lease) => this.#isVacant(lease));
      this.#vacancies = new Map(vacant.map(({ cell }) => [cell, (this.#vacancies.get(cell) ?? 0) + 1]));

      if (vacant.length > 0) this.#claimVacant(vacant);
      this.#keepOrHandOver(leases.filter((lease) => this.#isOwn(lease)));
    }

    this.#hasHeardItself = false;
    transport.leases.announce(self);
    this.#cancelTick = platform.after(ANNOUNCE_INTERVAL_MS, () => this.#tick());
  }

  #claimVacant(vacant: readonly CellLease[]): void {
    const { self } = this.#services;
    const plan = this.#plan([self, ...this.#peers.candidates()]);

    for (const lease of vacant) {
      const isOverdue = (this.#vacancies.get(lease.cell) ?? 0) > GRACE_TICKS;
      if (plan.get(lease.cell) === self || isOverdue) this.#handOver(lease, self);
    }
  }

  #keepOrHandOver(own: readonly CellLease[]): void {
    const { self } = this.#services;
    const candidates = this.#peers.candidates();
    const plan = candidates.length > 0 ? this.#plan([self, ...candidates]) : undefined;

    for (const lease of own) {
      const next = plan?.get(lease.cell) ?? self;
      if (next === self) this.#begin(lease.cell);
      else this.#handOver(lease, next);
    }
  }

  /**
   * Plans an owner for each cell. A living node that is no candidate, such as one that is stopping, keeps its cells.
   */
  #plan(candidates: readonly NodeId[]): Map<string, NodeId | undefined> {
    const byName = new Map(candidates.map((id) => [id.node, id]));
    const movable = [...this.#leases.values()].filter(
      (lease) => this.#isVacant(lease) || this.#isOwn(lease) || byName.has(lease.holder?.node ?? ''),
    );

    const owners = new Map(movable.map(({ cell, holder }) => [cell, holder?.node]));
    const planned = balance(owners, [...byName.keys()]);
    return new Map([...planned].map(([cell, node]) => [cell, byName.get(node)]));
  }

  #isOwn({ holder }: CellLease): boolean {
    return holder?.incarnation === this.#services.self.incarnation;
  }

  #isVacant({ holder }: CellLease): boolean {
    return !holder || this.#peers.isGone(holder);
  }

  #handOver(lease: CellLease, holder: NodeId | undefined): void {
    this.#rewrite({ ...lease, holder });
  }

  /** Stops the cell on this node, if it runs here, and then writes its lease. */
  #rewrite(lease: CellLease): void {
    const { transport, platform, log } = this.#services;
    const { cell } = lease;
    if (this.#changing.has(cell)) return;

    // If the write has failed the lease is never seen to change, and is looked at again a little later.
    const giveUp = () => this.#changing.get(cell) === change && this.#changing.delete(cell);
    const change: Promise<void> = this.#end(cell)
      .then(() => transport.leases.replace(lease))
      .catch((error: unknown) => log.debug({ cell, reason: String(error) }, 'A lease could not be written.'))
      .then(() => {
        if (!this.#isStopping) platform.after(ANNOUNCE_INTERVAL_MS, giveUp);
      });
    this.#changing.set(cell, change);
  }

  #begin(cell: string): void {
    if (this.#ownerships.has(cell) || this.#changing.has(cell)) return;

    const end = new AbortController();
    this.#ownerships.set(cell, { end, ended: this.#keepRunning(cell, end.signal) });
    this.#services.onOwnership?.(cell, end.signal);
  }

  async #end(cell: string): Promise<void> {
    const ownership = this.#ownerships.get(cell);
    this.#ownerships.delete(cell);
    ownership?.end.abort();
    await ownership?.ended;
  }

  /** After any failure, memory may be ahead of the journal, so the cell starts again from the journal. */
  async #keepRunning(cell: string, signal: AbortSignal): Promise<void> {
    const { platform, transport } = this.#services;

    for (let failures = 0; !signal.aborted; failures++) {
      const startedAtMs = platform.nowMs();
      try {
        if ((await runCell(cell, this.#services, signal)) === 'closed') this.#closeLease(cell);
      } catch (error) {
        this.#reportStop(cell, error);
      }

      if (platform.nowMs() - startedAtMs > HEALTHY_RUN_MS) failures = 0;
      await sleep(platform, backoffMs(failures), signal);
    }
    transport.faults.clear(COMMITTING, cell);
  }

  #closeLease(cell: string): void {
    const lease = this.#leases.get(cell);
    if (lease && this.#isOwn(lease)) this.#rewrite({ cell, revision: lease.revision, isClosed: true });
  }

  #reportStop(cell: string, error: unknown): void {
    const { transport, log } = this.#services;
    const { kind, reason } = failureOf(error);
    const message = 'A cell stopped. Its owner will replay its journal.';
    this.#services.observe({ type: 'cell-stopped' } satisfies RuntimeFact, { cell });
    if (error instanceof Fenced) return log.info({ cell, reason }, message);

    // A journal that is damaged stops its own cell alone, so the node stays ready for the others.
    const isOfStore = kind !== 'lasting';
    const state = isOfStore ? 'waiting' : 'set-aside';
    const why = isOfStore ? reason : `${reason} Restore the site from a backup.`;
    if (transport.faults.record({ what: COMMITTING, why, state, isOfStore, cell }))
      log.warn({ cell, reason }, message);
  }
}
