/** The means to declare a metric. The Prometheus and statsd outputs and the reference page all follow from these. */
import type { Gauges, Occurrence } from '../model/facts.ts';
import type { RuntimeGauges } from '../runtime/cell/inspection.ts';
import type { RuntimeFact } from '../runtime/observer.ts';

/** A fact is something that an actor, a worker or the runtime reports: an occurrence, or a gauge's reading. */
export type Fact = Occurrence | Gauges | RuntimeFact | RuntimeGauges;

/** The fields that a fact gains from the cell and node that emitted it. */
export interface FactContext {
  /** The kind of the cell. */
  readonly kind?: string;
  readonly tenant?: string;
  readonly pipeline?: string;
  readonly connection?: string;
  /** Both `driver` and `hostname` describe the connection. */
  readonly driver?: string;
  readonly hostname?: string;
  /** The name of the node that emitted the fact. */
  readonly executor: string;
  readonly event?: string;
}

export type EmittedFact<Type extends Fact['type'] = Fact['type']> = Fact & {
  readonly type: Type;
} & FactContext;

/** A fact as the outputs read it, by the field names that a declaration gives. */
export type Fields = Readonly<Record<string, unknown>>;

interface Declaration<Emitted> {
  readonly help: string;
  /** Gives the metric's value for a fact, or undefined to skip that fact. A timer's value is in milliseconds. */
  readonly value: (fact: Emitted) => number | boolean | undefined;

  /** The metric's name in Prometheus. If `tenant` is one of the labels, it must be the first. */
  readonly name?: `sluice_${string}`;
  readonly labels?: readonly (keyof Emitted & string)[];
  /** The bounds of a timer's histogram, in seconds. */
  readonly buckets?: readonly number[];
  /** The label values whose series start at zero in each pipeline, as Prometheus sees no increase in a first sample. */
  readonly atZero?: readonly Fields[];

  /** The metric's statsd names, with the fact's fields in braces. A name is skipped if one of its fields is absent. */
  readonly statsd?: readonly string[];
  /** The statsd names that are sent instead when the site asks for Zuul v2's names. */
  readonly v2?: readonly string[];
}

export interface Metric extends Declaration<Fields> {
  readonly of: Fact['type'];
  readonly type: 'counter' | 'gauge' | 'timer';
}

/** Histogram bounds in seconds, for things that take milliseconds, seconds and minutes. */
export const BUCKETS = {
  fast: [0.0001, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1, 5],
  medium: [0.01, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 30, 120],
  slow: [1, 5, 15, 60, 180, 300, 600, 1200, 1800, 3600, 7200, 14_400, 43_200],
};

export const TENANT = 'zuul.tenant.{tenant}';
export const PIPELINE = `${TENANT}.pipeline.{pipeline}`;
export const PROJECT = `${PIPELINE}.project.{hostname}.{project}.{branch}`;
export const V2_PIPELINE = 'zuul.pipeline.{pipeline}';

export const OF_PIPELINE = ['tenant', 'pipeline'] as const;

export const ofResults = (...results: string[]): Fields[] => results.map((result) => ({ result }));

export const one = (): number => 1;

export function counter<Type extends Fact['type']>(
  of: Type,
  declared: Declaration<EmittedFact<Type>>,
): Metric {
  return metric('counter', of, declared);
}

/** Declares a gauge. Readings that have the same statsd name, or the same labels, are added up. */
export function gauge<Type extends Fact['type']>(of: Type, declared: Declaration<EmittedFact<Type>>): Metric {
  return metric('gauge', of, declared);
}

/** Declares a timer, which Prometheus shows as a histogram. */
export function timer<Type extends Fact['type']>(of: Type, declared: Declaration<EmittedFact<Type>>): Metric {
  return metric('timer', of, declared);
}

/** The cast is safe because a metric is only ever given facts of the type that it names. */
function metric<Emitted>(type: Metric['type'], of: Fact['type'], declared: Declaration<Emitted>): Metric {
  return { ...declared, type, of, value: (fact) => declared.value(fact as Emitted) };
}

export function valueOf(metric: Metric, fact: Fields): number | undefined {
  const value = metric.value(fact);
  // Nodes' clocks differ, so a time that spans two nodes can come out negative.
  return value === undefined || Number.isNaN(value) ? undefined : Math.max(0, Number(value));
}

export function groupByFactType<Entry extends { readonly metric: Metric }>(
  entries: readonly Entry[],
): Map<unknown, Entry[]> {
  const found = new Map<unknown, Entry[]>();
  for (const entry of entries) found.set(entry.metric.of, [...(found.get(entry.metric.of) ?? []), entry]);
  return found;
}
