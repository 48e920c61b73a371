/** Turns facts into metrics for Prometheus to scrape. */
import { collectDefaultMetrics, Counter, Gauge, Histogram, Registry } from 'prom-client';

import { groupByFactType, valueOf, type Fields, type Metric } from './metric.ts';
import { METRICS } from './metrics/index.ts';

/** Beyond this many series of a metric, new ones are merged into one for each tenant, with the label value `other`. */
export const MAX_SERIES = 1000;
const MAX_VALUE_LENGTH = 150;

/** These fields have other names as labels. Prometheus reserves `job` for its own use. */
const RENAMED: Readonly<Record<string, string>> = {
  job: 'job_name',
  eventType: 'type',
  queueBranch: 'branch',
};

/** These default metrics break the naming rules or, as the event loop's lag does, count their own interval as lag. */
const UNWANTED = /^nodejs_(eventloop_|active_\w+_total)/;

/** Finds a sample's tenant. Only `le` can come before that label, so no other label's value can pose as it. */
const TENANT_LABEL = /^\w+\{(?:le="[^"]*",)?tenant="([^"]*)"/;

type Labels = Record<string, string>;

export function labelsOf({ labels = [] }: Metric): string[] {
  return labels.map((field) => RENAMED[field] ?? field);
}

export class Prometheus {
  readonly #registry = new Registry();
  readonly #families: ReadonlyMap<unknown, readonly Family[]>;

  constructor() {
    const registers = [this.#registry];
    this.#families = groupByFactType(
      METRICS.flatMap((metric) => (metric.name ? new Family(metric, metric.name, registers) : [])),
    );

    collectDefaultMetrics({ register: this.#registry, eventLoopMonitoringPrecision: 60_000 });
    for (const { name } of this.#registry.getMetricsAsArray())
      if (UNWANTED.test(name)) this.#registry.removeSingleMetric(name);
  }

  count(fact: Fields): void {
    for (const family of this.#families.get(fact.type) ?? []) family.record(fact);
  }

  /** Gauges are rebuilt from the readings on each scrape, so a node shows nothing of a cell that has moved away. */
  async render(readings: readonly Fields[], tenants?: readonly string[]): Promise<string> {
    const pipelines = readings.filter(({ type }) => type === 'pipeline-level');
    for (const family of [...this.#families.values()].flat()) {
      family.clearGauge();
      for (const pipeline of pipelines) family.startAtZero(pipeline);
    }
    for (const reading of readings) this.count(reading);

    const text = await this.#registry.metrics();
    return tenants ? filterByTenant(tenants, text) : text;
  }
}

/** All the series of one metric. */
class Family {
  readonly metric: Metric;
  readonly #names: readonly string[];
  readonly #values: Counter | Gauge | Histogram;
  readonly #series = new Set<string>();

  constructor(metric: Metric, name: string, registers: Registry[]) {
    this.metric = metric;
    this.#names = labelsOf(metric);

    const common = { name, help: metric.help, labelNames: this.#names, registers };
    if (metric.type === 'timer')
      this.#values = new Histogram({ ...common, buckets: [...(metric.buckets ?? [])] });
    else this.#values = metric.type === 'gauge' ? new Gauge(common) : new Counter(common);
  }

  record(fact: Fields): void {
    const value = valueOf(this.metric, fact);
    if (value === undefined) return;

    if (this.#values instanceof Histogram) this.#values.observe(this.#labelsOf(fact), value / 1000);
    else this.#values.inc(this.#labelsOf(fact), value);
  }

  startAtZero(pipeline: Fields): void {
    for (const extraLabels of this.metric.atZero ?? []) {
      const before = this.#series.size;
      const labels = this.#labelsOf({ ...pipeline, ...extraLabels });
      if (this.#series.size === before) continue;

      if (this.#values instanceof Histogram) this.#values.zero(labels);
      else this.#values.inc(labels, 0);
    }
  }

  clearGauge(): void {
    if (!(this.#values instanceof Gauge)) return;
    this.#values.reset();
    // The library shows a gauge with no labels as zero until it is set.
    this.#values.remove({});
    this.#series.clear();
  }

  #labelsOf(fact: Fields): Labels {
    const values = (this.metric.labels ?? []).map((field) => labelValue(fact[field]));
    const key = values.join('\n');
    if (this.#series.size < MAX_SERIES) this.#series.add(key);

    const fits = this.#series.has(key);
    return Object.fromEntries(
      this.#names.map((name, index) => [name, fits || name === 'tenant' ? (values[index] ?? '') : 'other']),
    );
  }
}

/** Makes a value safe as a label. The library joins labels with commas, and half a surrogate pair is not UTF-8. */
function labelValue(value: unknown): string {
  if (typeof value !== 'string') return '';
  return value.slice(0, MAX_VALUE_LENGTH).replace(/[,"\\\p{Cc}\p{Cs}]/gu, '_');
}

function filterByTenant(tenants: readonly string[], text: string): string {
  const shown = new Set(tenants.map(labelValue));
  const isShown = (line: string): boolean => {
    const tenant = TENANT_LABEL.exec(line)?.[1];
    return tenant === undefined || shown.has(tenant);
  };
  return text.split('\n').filter(isShown).join('\n');
}
