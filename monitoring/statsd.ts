/** Turns facts into the lines that Zuul sends. */
import type { StatsdSettings } from '../model/site/monitoring.ts';
import { byFact, valueOf, type Fields, type Metric } from './metric.ts';
import { METRICS } from './metrics/index.ts';
import type { StatsdLink } from './statsd-client.ts';
import { namerOf, type Namer } from './statsd-names.ts';

type Gauges = ReadonlyMap<string, number>;

export class Statsd {
  readonly #link: Pick<StatsdLink, 'send'>;
  readonly #metrics: ReadonlyMap<unknown, readonly { metric: Metric; namers: readonly Namer[] }[]>;
  /** What was sent last, by the cell or other part that it was of. */
  #sent = new Map<string, Gauges>();
  /** Of the gauges that are told as things happen, the server would keep only the last. */
  readonly #told = new Map<string, number>();

  constructor(link: Pick<StatsdLink, 'send'>, names: StatsdSettings['names']) {
    const named = METRICS.map((metric) => ({
      metric,
      namers: (names === 'v2' ? metric.v2 : metric.statsd)?.map(namerOf) ?? [],
    }));
    this.#link = link;
    this.#metrics = byFact(named.filter(({ namers }) => namers.length > 0));
  }

  count(fact: Fields): void {
    this.#forEachLine(fact, (type, name, value) =>
      type === 'gauge' ? this.#told.set(name, value) : this.#link.send(type, name, value),
    );
  }

  /**
   * Sends the gauges that have changed or, if `isWhole`, all. One that its part no longer has falls to zero.
   * A part that is missing has gone to another node, which now speaks for it.
   */
  level(parts: ReadonlyMap<string, readonly Fields[]>, isWhole: boolean): void {
    const now = new Map([...parts].map(([part, facts]) => [part, this.#gaugesOf(facts)]));

    for (const [part, gauges] of now) {
      const before = this.#sent.get(part);
      for (const name of before?.keys() ?? []) if (!gauges.has(name)) this.#link.send('gauge', name, 0);
      for (const [name, value] of gauges)
        if (isWhole || before?.get(name) !== value) this.#link.send('gauge', name, value);
    }
    this.#sent = now;

    for (const [name, value] of this.#told) this.#link.send('gauge', name, value);
    this.#told.clear();
  }

  #gaugesOf(facts: readonly Fields[]): Gauges {
    const sums = new Map<string, number>();
    for (const fact of facts)
      this.#forEachLine(fact, (_type, name, value) => sums.set(name, (sums.get(name) ?? 0) + value));
    return sums;
  }

  #forEachLine(fact: Fields, take: StatsdLink['send']): void {
    for (const { metric, namers } of this.#metrics.get(fact.type) ?? []) {
      const value = valueOf(metric, fact);
      if (value === undefined) continue;
      for (const namer of namers) for (const name of namer(fact)) take(metric.type, name, value);
    }
  }
}
