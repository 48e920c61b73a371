/** A statsd client that never blocks, and buffers no more than one packet once it is connected. */
import { lookup } from 'node:dns/promises';
import { StatsD } from 'hot-shots';
import type { Logger } from 'pino';

import { messageOf } from '../model/faults/errors.ts';
import type { StatsdSettings } from '../model/site/monitoring.ts';
import type { Metric } from './metric.ts';

const MAX_PACKET_BYTES = 1400;
const FLUSH_AFTER_MS = 200;
const LOOK_UP_INTERVAL_MS = 30_000;
const WARNING_INTERVAL_MS = 10 * 60_000;

const METHODS = { counter: 'increment', gauge: 'gauge', timer: 'timing' } as const;

/** This many lines are kept while the server's name is looked up for the first time. */
const MAX_EARLY_LINES = 1000;

type Line = Parameters<StatsdClient['send']>;

/** Resolves the host itself, because the library would start a look-up for every packet while DNS is slow. */
export class StatsdClient {
  readonly #settings: StatsdSettings;
  readonly #log: Logger;
  #client: StatsD | undefined;
  #address: string | undefined;
  #early: Line[] = [];
  #nextLookUp: NodeJS.Timeout | undefined;
  #warnedAtMs = -Infinity;
  #isClosed = false;

  constructor(settings: StatsdSettings, log: Logger) {
    this.#settings = settings;
    this.#log = log;
    void this.#lookUp();
  }

  send(type: Metric['type'], name: string, value: number): void {
    if (this.#client) this.#client[METHODS[type]](name, Math.round(1000 * value) / 1000);
    else if (this.#early.length < MAX_EARLY_LINES) this.#early.push([type, name, value]);
  }

  /** Sends any buffered lines, and closes the socket. */
  close(): Promise<void> {
    this.#isClosed = true;
    clearTimeout(this.#nextLookUp);
    return new Promise((resolve) => (this.#client ? this.#client.close(() => resolve()) : resolve()));
  }

  async #lookUp(): Promise<void> {
    try {
      // IPv4 is preferred, because statsd listens on nothing else by default.
      const found = (await lookup(this.#settings.host, { all: true })).sort((a, b) => a.family - b.family);
      const [first] = found;
      if (first && !this.#isClosed && !found.some(({ address }) => address === this.#address))
        this.#connect(first.address, first.family);
    } catch (error) {
      this.#warn(error);
    }
    if (!this.#isClosed)
      this.#nextLookUp = setTimeout(() => void this.#lookUp(), LOOK_UP_INTERVAL_MS).unref();
  }

  #connect(address: string, family: number): void {
    const { port, prefix } = this.#settings;
    this.#client?.close();
    this.#address = address;
    this.#client = new StatsD({
      host: address,
      port,
      prefix: prefix && `${prefix}.`,
      protocol: 'udp',
      maxBufferSize: MAX_PACKET_BYTES,
      bufferFlushInterval: FLUSH_AFTER_MS,
      datadog: false,
      includeDataDogTags: false,
      udpSocketOptions: { type: family === 6 ? 'udp6' : 'udp4' },
      errorHandler: (error) => this.#warn(error),
    });

    for (const line of this.#early) this.send(...line);
    this.#early = [];
  }

  #warn(error: unknown): void {
    if (performance.now() - this.#warnedAtMs < WARNING_INTERVAL_MS) return;
    this.#warnedAtMs = performance.now();
    const message = `Metrics do not reach statsd at ${this.#settings.host}. Check [statsd] server.`;
    this.#log.warn({ reason: messageOf(error) }, message);
  }
}
