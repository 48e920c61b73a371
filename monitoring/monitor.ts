/** Receives every fact that a node emits, and passes it to Prometheus, statsd and the span exporter. */
import { setTimeout as delay } from 'node:timers/promises';
import { LRUCache } from 'lru-cache';
import type { Logger } from 'pino';

import { messageOf } from '../model/faults/errors.ts';
import type { MonitoringSettings } from '../model/site/monitoring.ts';
import { kindOf, namesOf, type Message } from '../runtime/address.ts';
import type { FactOrigin, Observe } from '../runtime/observer.ts';
import { within } from '../runtime/within.ts';
import type { EmittedFact, FactContext, Fields } from './metric.ts';
import type { SpanSink } from './otlp.ts';
import { Prometheus } from './prometheus.ts';
import { spanOf } from './spans.ts';
import { Statsd } from './statsd.ts';
import { StatsdClient } from './statsd-client.ts';

const LAG_INTERVAL_MS = 250;
const MAX_CACHED_CELLS = 1000;

/** Changed gauges go to statsd at this interval. Every tenth round sends all gauges. */
const GAUGE_INTERVAL_MS = 1000;
const SEND_ALL_EVERY = 10;

/** A stopping node waits at most this long for buffered metrics and spans to be sent. */
const FLUSH_TIMEOUT_MS = 2000;

/** The current readings of the gauges, by cell. The node's own readings are under the empty name. */
export type GaugeReadings = ReadonlyMap<string, readonly Message[]>;

export interface MonitoredNode {
  /** The node's name in metrics. */
  name(): string;
  gauges(): Promise<GaugeReadings>;
  /** Emits the sizes of the cells' state, which are costly to measure and which only statsd reports. */
  emitStateSizes(): Promise<void>;
}

export interface MonitorOptions {
  readonly settings: MonitoringSettings;
  readonly connections: readonly Record<'name' | 'driver' | 'hostname', string>[];
  /** The attributes that describe the node in every span. */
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
  readonly #connections: ReadonlyMap<unknown, Pick<FactContext, 'driver' | 'hostname'>>;
  readonly #cellContexts = new LRUCache({ max: MAX_CACHED_CELLS, memoMethod: contextOfCell });
  readonly #prometheus = new Prometheus();
  readonly #statsdClient: StatsdClient | undefined;
  readonly #statsd: Statsd | undefined;
  readonly #spans: SpanSink | undefined;
  readonly #closed = new AbortController();
  #node: MonitoredNode | undefined;
  #hasLoggedError = false;

  constructor({ settings: { statsd }, connections, log }: MonitorOptions, spans?: SpanSink) {
    this.#log = log;
    this.#connections = new Map(
      connections.map(({ name, driver, hostname }) => [name, { driver, hostname }]),
    );
    this.#spans = spans;
    this.#statsdClient = statsd && new StatsdClient(statsd, log);
    this.#statsd = statsd && this.#statsdClient && new Statsd(this.#statsdClient, statsd.names);
    void this.#measureLag();
  }

  readonly observe: Observe = (emitted, origin) => {
    try {
      const fact = this.#withContext(emitted, origin);
      this.#prometheus.count(fact);
      this.#statsd?.count(fact);

      const span = this.#spans && spanOf(fact as unknown as EmittedFact);
      if (span) this.#spans.add(span);
    } catch (error) {
      this.#logFirstError(error);
    }
  };

  /** Starts reading the node's gauges. Until this is called, the monitor has only the facts that are emitted to it. */
  watch(node: MonitoredNode): void {
    this.#node = node;
    if (this.#statsd) void this.#sendGauges(node, this.#statsd);
  }

  async metrics(tenants?: readonly string[]): Promise<string> {
    return this.#prometheus.render([...(await this.#readGauges()).values()].flat(), tenants);
  }

  async close(): Promise<void> {
    this.#closed.abort();
    const flushed = Promise.all([this.#statsdClient?.close(), this.#spans?.close()]);
    await within(flushed, FLUSH_TIMEOUT_MS);
  }

  async #readGauges(): Promise<Map<string, Fields[]>> {
    const readings = [...((await this.#node?.gauges()) ?? [])];
    return new Map(
      readings.map(([cell, facts]) => [cell, facts.map((fact) => this.#withContext(fact, { cell }))]),
    );
  }

  async #sendGauges(node: MonitoredNode, statsd: Statsd): Promise<void> {
    for (let round = 0; await this.#sleep(GAUGE_INTERVAL_MS); round++) {
      const sendsAll = round % SEND_ALL_EVERY === 0;
      try {
        const gauges = await this.#readGauges();
        if (this.#closed.signal.aborted) return;

        statsd.sendGauges(gauges, sendsAll);
        if (sendsAll) await node.emitStateSizes();
      } catch (error) {
        this.#logFirstError(error);
      }
    }
  }

  async #measureLag(): Promise<void> {
    for (let startMs = performance.now(); await this.#sleep(LAG_INTERVAL_MS); startMs = performance.now())
      this.#prometheus.count({ type: 'loop-lagged', lagMs: performance.now() - startMs - LAG_INTERVAL_MS });
  }

  /** Resolves to false if the monitor is closed before the time is up. */
  #sleep(ms: number): Promise<boolean> {
    return delay(ms, true, { signal: this.#closed.signal, ref: false }).catch(() => false);
  }

  #withContext(emitted: Message & { cell?: string }, origin: FactOrigin): Fields {
    const cell = emitted.cell ?? origin.cell ?? '';
    const { kind, tenant, pipeline, connection } = this.#cellContexts.memo(cell);

    // Every turn comes through here, and one object literal is much faster than several spreads.
    const fact = { kind, tenant, pipeline, connection, executor: this.#node?.name(), event: origin.event };
    Object.assign(fact, emitted);
    return Object.assign(fact, this.#connections.get(fact.connection));
  }

  #logFirstError(error: unknown): void {
    if (!this.#hasLoggedError) this.#log.error({ reason: messageOf(error) }, 'Monitoring has lost a fact.');
    this.#hasLoggedError = true;
  }
}

function contextOfCell(cell: string): Pick<FactContext, 'kind' | 'tenant' | 'pipeline' | 'connection'> {
  const kind = kindOf(cell);
  const [first, second] = namesOf(cell);
  return kind === 'connection' ? { kind, connection: first } : { kind, tenant: first, pipeline: second };
}
