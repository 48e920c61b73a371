/** Turns facts into the same statsd lines that Zuul sends. */
import type { StatsdSettings } from '../model/site/monitoring.ts';
import { groupByFactType, valueOf, type Fields, type Metric } from './metric.ts';
import { METRICS } from './metrics/index.ts';
import type { StatsdClient } from './statsd-client.ts';
import { namerOf, type Namer } from './statsd-names.ts';

type Gauges = ReadonlyMap<string, number>;

export class Statsd {
  readonly #client: Pick<StatsdClient, 'send'>;
  readonly #metrics: ReadonlyMap<unknown, readonly { metric: Metric; namers: readonly Namer[] }[]>;
  /** The gauges that were last sent, by cell. */
  #sent = new Map<string, Gauges>();
  /** Gauges that are emitted as things happen wait here, because the server would keep only the last value anyway. */
  readonly #pending = new Map<string, number>();

  constructor(client: Pick<StatsdClient, 'send'>, names: StatsdSettings['names']) {
    const named = METRICS.map((metric) => ({
      metric,
      namers: (names === 'v2' ? metric.v2 : metric.statsd)?.map(namerOf) ?? [],
    }));
    this.#client = client;
    this.#metrics = groupByFactType(named.filter(({ namers }) => namers.length > 0));
  }

  count(fact: Fields): void {
    this.#forEachLine(fact, (type, name, value) =>
      type === 'gauge' ? this.#pending.set(name, value) : this.#client.send(type, name, value),
    );
  }

  /**
   * Sends the gauges that have changed, or all of them if `sendsAll`. A gauge that its cell no longer has is set to
   * zero. A cell that is missing has moved to another node, which now reports its gauges.
   */
  sendGauges(cells: ReadonlyMap<string, readonly Fields[]>, sendsAll: boolean): void {
    const now = new Map([...cells].map(([cell, facts]) => [cell, this.#gaugesOf(facts)]));

    for (const [cell, gauges] of now) {
      const before = this.#sent.get(cell);
      for (const name of before?.keys() ?? []) if (!gauges.has(name)) this.#client.send('gauge', name, 0);
      for (const [name, value] of gauges)
        if (sendsAll || before?.get(name) !== value) this.#client.send('gauge', name, value);
    }
    this.#sent = now;

    for (const [name, value] of this.#pending) this.#client.send('gauge', name, value);
    this.#pending.clear();
  }

  #gaugesOf(facts: readonly Fields[]): Gauges {
    const sums = new Map<string, number>();
    for (const fact of facts)
      this.#forEachLine(fact, (_type, name, value) => sums.set(name, (sums.get(name) ?? 0) + value));
    return sums;
  }

  #forEachLine(fact: Fields, take: StatsdClient['send']): void {
    for (const { metric, namers } of this.#metrics.get(fact.type) ?? []) {
      const value = valueOf(metric, fact);
      if (value === undefined) continue;
      for (const namer of namers) for (const name of namer(fact)) take(metric.type, name, value);
    }
  }
}
