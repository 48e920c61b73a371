import { setMaxListeners } from 'node:events';
import type { Logger } from 'pino';

import { ClassedError } from '../model/faults/failure.ts';
import type { Behavior } from './actor.ts';
import { backlogOf, cellOf, type Address, type Message, type WorkQueue } from './address.ts';
import type { CellServices, InspectCell } from './cell/cell.ts';
import { DEFAULT_SNAPSHOT_ROWS } from './cell/journal.ts';
import type { RetryRules } from './cell/retries.ts';
import { ignoreFacts, type Observe } from './observer.ts';
import { performRequest } from './perform-request.ts';
import { Placement } from './placement/placement.ts';
import { systemPlatform, type Cancel, type Platform } from './platform.ts';
import { Publisher } from './publisher.ts';
import type { NodeId, Transport } from './transport.ts';
import type { Worker } from './worker.ts';

export interface RuntimeOptions {
  readonly self: NodeId;
  readonly transport: Transport;
  readonly log: Logger;
  readonly platform?: Platform;
  /** The fewest rows that a journal takes between two snapshots. */
  readonly snapshotRows?: number;
  readonly observe?: Observe;
  /** Without these rules, no failed request is sent again. */
  readonly retryRules?: RetryRules;
}

export interface PostOptions {
  /** Names the sender in traces. */
  readonly from: string;
  /** With an id, a repeat is dropped. Without one, a repeat must be harmless. */
  readonly id?: string;
  readonly event?: string;
  /** Sends the message to the cell's backlog instead of its inbox. */
  readonly mayWait?: boolean;
  /** Stops the attempts to store the message. It may have been stored all the same. */
  readonly signal?: AbortSignal;
}

/** One node's part in the system: the cells that it owns, the queues that it works on, and its messages. */
export class Runtime {
  readonly #options: RuntimeOptions & Required<Omit<RuntimeOptions, 'retryRules'>>;
  readonly #publisher: Publisher;
  readonly #stopping = new AbortController();
  readonly #consumers = new Set<Cancel>();
  readonly #requestsUnderWay = new Set<Promise<void>>();
  readonly #running = new Map<string, InspectCell>();
  #placement: Placement | undefined;

  constructor({
    platform = systemPlatform,
    snapshotRows = DEFAULT_SNAPSHOT_ROWS,
    observe = ignoreFacts,
    ...rest
  }: RuntimeOptions) {
    this.#options = { ...rest, platform, snapshotRows, observe };
    this.#publisher = new Publisher(rest.transport, platform, rest.log);
    setMaxListeners(0, this.#stopping.signal);
  }

  /** This signal aborts as `stop` begins. `stop` then waits for the requests that are under way. */
  get stopping(): AbortSignal {
    return this.#stopping.signal;
  }

  get cells(): string[] {
    return this.#placement?.cells ?? [];
  }

  /** The cells that this node owns and has replayed, each with a function to read its state. */
  get running(): ReadonlyMap<string, InspectCell> {
    return this.#running;
  }

  /** Offers this node as an owner of cells. */
  host(behaviors: readonly Behavior[], onOwnership?: CellServices['onOwnership']): void {
    if (this.stopping.aborted) return;

    this.#placement = new Placement({
      ...this.#options,
      publisher: this.#publisher,
      running: this.#running,
      onOwnership,
      behaviors: new Map(behaviors.map((behavior) => [behavior.kind, behavior])),
    });
  }

  /** Works on a queue until the node stops or, if one is given, the signal aborts. */
  work<Request extends Message>(
    queue: WorkQueue<Request>,
    concurrency: number,
    worker: Worker<Request>,
    until?: AbortSignal,
  ): void {
    if (this.stopping.aborted) return;

    const { self, transport, log, observe } = this.#options;
    const ended = new AbortController();
    const services = { node: self.node, publisher: this.#publisher, log, observe, signal: ended.signal };
    setMaxListeners(0, ended.signal);

    const cancel = transport.work.consume(queue, concurrency, (request, failure) => {
      const perform = failure ? () => Promise.reject(new ClassedError(failure)) : worker;
      const performed = performRequest(perform, request, services);
      this.#requestsUnderWay.add(performed);
      return performed.finally(() => this.#requestsUnderWay.delete(performed));
    });
    const end = (): void => {
      this.#consumers.delete(end);
      cancel();
      ended.abort();
    };
    this.#consumers.add(end);
    until?.addEventListener('abort', end);
  }

  /** Sends a message from outside any actor. Resolves once it is stored; rejects only if the node stops first. */
  post<M extends Message>(
    to: Address<M>,
    message: NoInfer<M>,
    { from, id, event, mayWait, signal = this.stopping }: PostOptions,
  ): Promise<void> {
    const envelope = { id: id ?? this.#options.platform.randomId(), event, from, to, message };
    const kind = id === undefined ? 'repeatable' : 'unique';
    return this.#publisher.toCell(mayWait ? backlogOf(cellOf(to)) : cellOf(to), { kind, envelope }, signal);
  }

  async stop(): Promise<void> {
    for (const cancel of this.#consumers) cancel();
    this.#stopping.abort();
    await Promise.allSettled([this.#placement?.stop(), ...this.#requestsUnderWay]);
  }
}
