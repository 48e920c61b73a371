/** Hears every fact of a node, and hands it to Prometheus, statsd and the span exporter. */
import { setTimeout as delay } from 'node:timers/promises';
import { LRUCache } from 'lru-cache';
import type { Logger } from 'pino';

import { messageOf } from '../model/faults/errors.ts';
import type { MonitoringSettings } from '../model/site/monitoring.ts';
import { kindOf, namesOf, type Message } from '../runtime/address.ts';
import type { Observe, Origin } from '../runtime/observer.ts';
import { within } from '../runtime/within.ts';
import type { Fields, Place, Placed } from './metric.ts';
import type { SpanSink } from './otlp.ts';
import { Prometheus } from './prometheus.ts';
import { spanOf } from './spans.ts';
import { StatsdLink } from './statsd-client.ts';
import { Statsd } from './statsd.ts';

const LAG_INTERVAL_MS = 250;
const MAX_PLACES = 1000;

/** statsd hears of the gauges that have changed this often, and of all of them at every tenth time. */
const LEVELS_INTERVAL_MS = 1000;
const WHOLE_EVERY = 10;

/** A node that stops waits no longer for what monitoring still holds. */
const FLUSH_TIMEOUT_MS = 2000;

/** By the cell that they are of. The node's own are under the empty name. */
export type Levels = ReadonlyMap<string, readonly Message[]>;

export interface Monitored {
  /** What metrics call the node. */
  name(): string;
  levels(): Promise<Levels>;
  /** Tells the costlier facts that only statsd wants. */
  weigh(): Promise<void>;
}

export interface MonitorOptions {
  readonly settings: MonitoringSettings;
  readonly connections: readonly {
    readonly name: string;
    readonly driver: string;
    readonly hostname: string;
  }[];
  /** Describes the node in every span. */
  readonly resource: Record<string, string>;
  readonly log: Logger;
}

export async function openMonitor(options: MonitorOptions): Promise<Monitor> {
  const { settings, resource, log } = options;
  const spans =
    settings.tracing && (await (await import('./otlp.ts')).openOtlp(settings.tracing, resource, log));
  return new Monitor(options, spans);
}

export class Monitor {
  readonly #log: Logger;
  readonly #connections: ReadonlyMap<unknown, Pick<Place, 'driver' | 'hostname'>>;
  readonly #places = new LRUCache({ max: MAX_PLACES, memoMethod: placeOf });
  readonly #prometheus = new Prometheus();
  readonly #link: StatsdLink | undefined;
  readonly #statsd: Statsd | undefined;
  readonly #spans: SpanSink | undefined;
  readonly #closed = new AbortController();
  #node: Monitored | undefined;
  #hasComplained = false;

  constructor({ settings: { statsd }, connections, log }: MonitorOptions, spans?: SpanSink) {
    this.#log = log;
    this.#connections = new Map(
      connections.map(({ name, driver, hostname }) => [name, { driver, hostname }]),
    );
    this.#spans = spans;
    this.#link = statsd && new StatsdLink(statsd, log);
    this.#statsd = statsd && this.#link && new Statsd(this.#link, statsd.names);
    void this.#measureLag();
  }

  readonly observe: Observe = (told, origin) => {
    try {
      const fact = this.#place(told, origin);
      this.#prometheus.count(fact);
      this.#statsd?.count(fact);

      const span = this.#spans && spanOf(fact as unknown as Placed);
      if (span) this.#spans.add(span);
    } catch (error) {
      this.#complain(error);
    }
  };

  /** Until then it has only what is told to it. */
  watch(node: Monitored): void {
    this.#node = node;
    if (this.#statsd) void this.#sendLevels(node, this.#statsd);
  }

  async metrics(tenants?: readonly string[]): Promise<string> {
    return this.#prometheus.render([...(await this.#levels()).values()].flat(), tenants);
  }

  async close(): Promise<void> {
    this.#closed.abort();
    const flushed = Promise.all([this.#link?.close(), this.#spans?.close()]);
    await within(flushed, FLUSH_TIMEOUT_MS);
  }

  async #levels(): Promise<Map<string, Fields[]>> {
    const levels = [...((await this.#node?.levels()) ?? [])];
    return new Map(levels.map(([cell, facts]) => [cell, facts.map((fact) => this.#place(fact, { cell }))]));
  }

  async #sendLevels(node: Monitored, statsd: Statsd): Promise<void> {
    for (let round = 0; await this.#sleep(LEVELS_INTERVAL_MS); round++) {
      const isWhole = round % WHOLE_EVERY === 0;
      try {
        const levels = await this.#levels();
        if (this.#closed.signal.aborted) return;

        statsd.level(levels, isWhole);
        if (isWhole) await node.weigh();
      } catch (error) {
        this.#complain(error);
      }
    }
  }

  async #measureLag(): Promise<void> {
    for (let startMs = performance.now(); await this.#sleep(LAG_INTERVAL_MS); startMs = performance.now())
      this.#prometheus.count({ type: 'loop-lagged', lagMs: performance.now() - startMs - LAG_INTERVAL_MS });
  }

  /** Says whether it is still open. */
  #sleep(ms: number): Promise<boolean> {
    return delay(ms, true, { signal: this.#closed.signal, ref: false }).catch(() => false);
  }

  #place(told: Message & { cell?: string }, origin: Origin): Fields {
    const cell = told.cell ?? origin.cell ?? '';
    const { kind, tenant, pipeline, connection } = this.#places.memo(cell);

    // Every turn comes through here, and one literal is far quicker than several spreads.
    const fact = { kind, tenant, pipeline, connection, executor: this.#node?.name(), event: origin.event };
    Object.assign(fact, told);
    return Object.assign(fact, this.#connections.get(fact.connection));
  }

  #complain(error: unknown): void {
    if (!this.#hasComplained) this.#log.error({ reason: messageOf(error) }, 'Monitoring has lost a fact.');
    this.#hasComplained = true;
  }
}

function placeOf(cell: string): Pick<Place, 'kind' | 'tenant' | 'pipeline' | 'connection'> {
  const kind = kindOf(cell);
  const [first, second] = namesOf(cell);
  return kind === 'connection' ? { kind, connection: first } : { kind, tenant: first, pipeline: second };
}
