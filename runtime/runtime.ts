import { setMaxListeners } from 'node:events';
import type { Logger } from 'pino';

import type { Behavior } from './actor.ts';
import { cellOf, type Address, type Message, type WorkQueue } from './address.ts';
import { Courier } from './courier.ts';
import { DEFAULT_SNAPSHOT_ROWS } from './journal.ts';
import { Placement } from './placement.ts';
import { systemPlatform, type Cancel, type Platform } from './platform.ts';
import type { NodeId, Transport } from './transport.ts';
import { performRequest } from './work.ts';
import type { Worker } from './worker.ts';

export interface RuntimeOptions {
  readonly self: NodeId;
  readonly transport: Transport;
  readonly log: Logger;
  readonly platform?: Platform;
  /** The fewest rows that a journal takes between two snapshots. */
  readonly snapshotRows?: number;
}

export interface PostOptions {
  /** Names the sender in traces. */
  readonly from: string;
  /** With an id, a repeat is dropped. Without one, a repeat must be harmless. */
  readonly id?: string;
  readonly event?: string;
}

/** One node's part in the system: the cells that it owns, the queues that it works on, and its messages. */
export class Runtime {
  readonly #options: Required<RuntimeOptions>;
  readonly #courier: Courier;
  readonly #stopping = new AbortController();
  readonly #consumers: Cancel[] = [];
  readonly #requestsUnderWay = new Set<Promise<void>>();
  #placement: Placement | undefined;

  constructor({ platform = systemPlatform, snapshotRows = DEFAULT_SNAPSHOT_ROWS, ...rest }: RuntimeOptions) {
    this.#options = { ...rest, platform, snapshotRows };
    this.#courier = new Courier(rest.transport, platform, rest.log);
    setMaxListeners(0, this.#stopping.signal);
  }

  /** Aborted as `stop` begins, which then waits for the requests that are under way. */
  get stopping(): AbortSignal {
    return this.#stopping.signal;
  }

  /** Offers this node as an owner of cells. */
  host(behaviors: readonly Behavior[]): void {
    this.#placement = new Placement({
      ...this.#options,
      courier: this.#courier,
      behaviors: new Map(behaviors.map((behavior) => [behavior.kind, behavior])),
    });
  }

  work<Request extends Message>(
    queue: WorkQueue<Request>,
    concurrency: number,
    worker: Worker<Request>,
  ): void {
    const { transport, log } = this.#options;
    const services = { courier: this.#courier, log, signal: this.#stopping.signal };

    const consumer = transport.work.consume(queue, concurrency, (request) => {
      const performed = performRequest(worker, request, services);
      this.#requestsUnderWay.add(performed);
      return performed.finally(() => this.#requestsUnderWay.delete(performed));
    });
    this.#consumers.push(consumer);
  }

  /** Sends a message from outside any actor. Resolves once it is stored; rejects only if the node stops first. */
  post<M extends Message>(
    to: Address<M>,
    message: NoInfer<M>,
    { from, id, event }: PostOptions,
  ): Promise<void> {
    const envelope = { id: id ?? this.#options.platform.randomId(), event, from, to, message };
    const kind = id === undefined ? 'repeatable' : 'unique';
    return this.#courier.toCell(cellOf(to), { kind, envelope }, this.#stopping.signal);
  }

  async stop(): Promise<void> {
    for (const cancel of this.#consumers) cancel();
    this.#stopping.abort();
    await Promise.allSettled([this.#placement?.stop(), ...this.#requestsUnderWay]);
  }
}
