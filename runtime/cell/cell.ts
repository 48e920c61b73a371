import { setMaxListeners } from 'node:events';
import type { Logger } from 'pino';

import type { Behavior, Inspect } from '../actor.ts';
import { backlogOf, kindOf } from '../address.ts';
import { stopwatch, type Observe, type RuntimeFact } from '../observer.ts';
import type { Platform } from '../platform.ts';
import type { Publisher } from '../publisher.ts';
import type { Slot } from '../table.ts';
import type { NodeId, Transport } from '../transport.ts';
import { takeNewEnvelopes } from './deduplication.ts';
import { ActorHost } from './host.ts';
import { Inbox } from './inbox.ts';
import { answerQuery, type InspectedCell, type ViewQuery } from './inspection.ts';
import { Journal } from './journal.ts';
import { CloseTimer, dropState, isReadyToClose } from './retirement.ts';
import type { RetryRules } from './retries.ts';
import { cellTables, type CellTables } from './runtime-tables.ts';
import { Timers } from './timers.ts';
import { Turn, type TurnResult } from './turn.ts';

/** A turn starts on no further message once it has delivered this many. */
const MAX_TURN_MESSAGES = 500;

/** A cell takes no turn while this many of its sends wait to be stored. */
const MAX_SENDS_IN_FLIGHT = 2000;

/**
 * Runs a function on a cell's committed state, between two turns. If the cell stops first, the promise never settles.
 */
export type InspectCell = <Result>(read: (inspected: InspectedCell) => Result) => Promise<Result>;

export interface CellServices {
  readonly self: NodeId;
  readonly behaviors: ReadonlyMap<string, Behavior>;
  readonly transport: Transport;
  readonly publisher: Publisher;
  readonly platform: Platform;
  readonly log: Logger;
  readonly retryRules?: RetryRules;
  readonly snapshotRows: number;
  readonly observe: Observe;
  /** Each cell adds itself to this map while it runs on this node. */
  readonly running: Map<string, InspectCell>;
  /** Called when this node comes to own a cell. The signal aborts when it no longer does. */
  readonly onOwnership?: (cell: string, signal: AbortSignal) => void;
}

/** How a run ended: its signal aborted, or the cell has retired and been closed. */
export type CellEnd = 'stopped' | 'closed';

/** The name under which the operator sees a cell's failure to commit. */
export const COMMITTING = 'Storing the state';

/** Owns a cell until the signal aborts. Rejects when another node has claimed it, or the store fails. */
export async function runCell(cell: string, services: CellServices, signal: AbortSignal): Promise<CellEnd> {
  const { node, incarnation } = services.self;
  const elapsedMs = stopwatch();
  const journal = await Journal.claim(cell, `${node}/${incarnation}`, services.transport);
  services.transport.faults.clear(COMMITTING, cell);

  const claimed: RuntimeFact = { type: 'cell-claimed', durationMs: elapsedMs() };
  services.observe(claimed, { cell });
  return signal.aborted ? 'stopped' : new Cell(cell, journal, services).run(signal);
}

/** The loop of one cell on its owner: it takes turns, writes snapshots, and answers inspections in between. */
class Cell {
  readonly #name: string;
  readonly #journal: Journal;
  readonly #services: CellServices;
  readonly #tables: CellTables;
  readonly #root: Behavior | undefined;
  readonly #inbox: Inbox;
  readonly #backlog: Inbox | undefined;
  readonly #timers: Timers;
  readonly #closeTimer: CloseTimer;
  readonly #host: ActorHost;
  readonly #ended = new AbortController();
  /**
   * The keys of outbox entries that have been stored. The next turn deletes them, but no turn is taken only for that.
   */
  readonly #confirmed: string[] = [];
  readonly #inspections: (() => void)[] = [];
  #failure: Error | undefined;
  #wake = (): void => undefined;

  constructor(name: string, journal: Journal, services: CellServices) {
    this.#name = name;
    this.#journal = journal;
    this.#services = services;
    this.#tables = cellTables(journal.store);
    this.#host = new ActorHost(journal.store, services.behaviors);
    this.#timers = new Timers(services.platform, () => this.#wake());
    this.#closeTimer = new CloseTimer(services.platform, () => this.#wake());
    this.#root = services.behaviors.get(kindOf(name));
    this.#inbox = this.#open(name, this.#tables.inboxPosition);
    this.#backlog = this.#root?.backlog && this.#open(backlogOf(name), this.#tables.backlogPosition);
    setMaxListeners(0, this.#ended.signal);
  }

  #open(name: string, position: Slot<number>): Inbox {
    return new Inbox(this.#services.transport.inboxes, this.#services.platform, name, position, {
      onEntry: () => this.#wake(),
      onFailure: (cause) => {
        this.#failure = new Error(`The inbox cannot be read: ${String(cause)}`, { cause });
        this.#wake();
      },
    });
  }

  async run(signal: AbortSignal): Promise<CellEnd> {
    const { transport, running } = this.#services;
    const stopServing = transport.views.serve(this.#name, (query) => this.#view(query));
    const inspect: InspectCell = (read) => this.#betweenTurns(() => read(this.#inspected()));
    running.set(this.#name, inspect);
    signal.addEventListener('abort', () => this.#wake(), { signal: this.#ended.signal });

    // The owner before may have died between a commit and its sends.
    this.#publish(this.#tables.outbox.entries());
    this.#timers.follow(this.#journal.store.dump());

    try {
      while (!signal.aborted) {
        if (this.#closeTimer.isOver && !this.#hasWork()) return await this.#close();
        await this.#step();
      }
      return 'stopped';
    } finally {
      this.#closeTimer.cancel();
      this.#ended.abort();
      stopServing();
      if (running.get(this.#name) === inspect) running.delete(this.#name);
      this.#inbox.close();
      this.#backlog?.close();
      this.#timers.close();
      this.#host.close();
    }
  }

  async #step(): Promise<void> {
    if (this.#failure) throw this.#failure;

    // Between turns, the store holds exactly what is committed.
    for (const inspect of this.#inspections.splice(0)) inspect();

    if (this.#journal.needsSnapshot(this.#services.snapshotRows)) await this.#journal.snapshot();
    else if (this.#hasWork()) await this.#takeTurn();
    else await this.#idle();
  }

  #idle(): Promise<void> {
    if (isReadyToClose(this.#name, this.#root, this.#journal.store, this.#unsent)) this.#closeTimer.begin();
    return new Promise((wake) => (this.#wake = wake));
  }

  async #close(): Promise<CellEnd> {
    dropState(this.#name, this.#root, this.#journal.store);
    await this.#journal.snapshot();
    return 'closed';
  }

  /** How many sends are not known to be stored. */
  get #unsent(): number {
    return this.#tables.outbox.size - this.#confirmed.length;
  }

  #hasWork(): boolean {
    if (this.#unsent >= MAX_SENDS_IN_FLIGHT) return false;
    return this.#tables.mailbox.get().length > 0 || this.#timers.anyDue || this.#nextInbox() !== undefined;
  }

  #nextInbox(): Inbox | undefined {
    if (!this.#inbox.isEmpty) return this.#inbox;
    if (this.#backlog?.isEmpty !== false) return undefined;

    const state = this.#root?.state(this.#journal.store.storageOf(this.#name));
    return this.#root?.backlog?.hasRoom(state) ? this.#backlog : undefined;
  }

  async #takeTurn(): Promise<void> {
    const { behaviors, platform, retryRules } = this.#services;
    const elapsedMs = stopwatch();
    const { store } = this.#journal;
    const turn = new Turn({ cell: this.#name, store, host: this.#host, behaviors, platform, retryRules });

    this.#closeTimer.cancel();
    await this.#deliverWaiting(turn);
    for (const key of this.#confirmed.splice(0)) this.#tables.outbox.delete(key);
    const result = turn.finish();
    const decideMs = elapsedMs();

    await this.#journal.commit(result.writes);
    const commitMs = elapsedMs() - decideMs;

    this.#inbox.committed();
    this.#backlog?.committed();
    this.#publish(result.outgoing);
    this.#timers.follow(result.writes);
    this.#report(result, { type: 'turn-taken', messages: result.delivered, decideMs, commitMs });
  }

  #report({ traces, logLines, observations }: TurnResult, taken: RuntimeFact): void {
    const { self, transport, log, observe } = this.#services;
    const cell = this.#name;

    transport.traces.write(traces, self.node);
    for (const { level, text, about, ...fields } of logLines) log[level]({ ...fields, ...about }, text);
    for (const { fact, event } of observations) observe(fact, { cell, event });
    observe(taken, { cell });
  }

  /** The cell's own messages go first, so that it finishes what it has begun before it takes on more. */
  async #deliverWaiting(turn: Turn): Promise<void> {
    const { store } = this.#journal;
    const { mailbox } = this.#tables;

    const own = mailbox.get().slice(0, MAX_TURN_MESSAGES);
    if (own.length > 0) mailbox.set(mailbox.get().slice(own.length));
    for (const envelope of own) await turn.deliver(envelope);

    for (const envelope of this.#timers.takeDue(store)) await turn.deliver(envelope);

    for (let count = own.length; count < MAX_TURN_MESSAGES;) {
      const entry = this.#nextInbox()?.take();
      if (!entry) break;

      const envelopes = takeNewEnvelopes(store, entry);
      for (const envelope of envelopes) await turn.deliver(envelope);
      count += Math.max(1, envelopes.length);
    }
  }

  #publish(outgoing: TurnResult['outgoing']): void {
    for (const [key, entry] of outgoing) {
      this.#services.publisher.publish(entry, this.#ended.signal).then(
        () => {
          this.#confirmed.push(key);
          this.#wake();
        },
        // This owner has ended. The entry stays in the outbox for the next.
        () => undefined,
      );
    }
  }

  #view(query?: ViewQuery): Promise<unknown> {
    if (!query || query.about === 'topic') return this.#betweenTurns(() => this.#describe(query?.topic));
    return this.#betweenTurns(() => answerQuery(query, this.#inspected()));
  }

  #betweenTurns<Result>(read: () => Result): Promise<Result> {
    return new Promise((resolve, reject) => {
      this.#inspections.push(() => {
        try {
          resolve(read());
        } catch (cause) {
          reject(new Error(`The view of ${this.#name} failed: ${String(cause)}`, { cause }));
        }
      });
      this.#wake();
    });
  }

  #describe(topic?: string): unknown {
    const { store } = this.#journal;
    const inspect: Inspect = (behavior, actor) =>
      store.has(actor) ? behavior.state(store.storageOf(actor)) : undefined;
    return this.#root?.view?.(this.#root.state(store.storageOf(this.#name)), inspect, topic);
  }

  #inspected(): InspectedCell {
    return {
      cell: this.#name,
      node: this.#services.self.node,
      store: this.#journal.store,
      root: this.#root,
      waiting: [...this.#tables.mailbox.get(), ...this.#inbox.envelopes, ...(this.#backlog?.envelopes ?? [])],
      outbox: this.#unsent,
    };
  }
}
