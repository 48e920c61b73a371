/** How a metric is declared. Both outputs and the reference page are made from these declarations. */
import type { Level, Occurrence } from '../model/facts.ts';
import type { CellLevel } from '../runtime/cell/inspection.ts';
import type { RuntimeFact } from '../runtime/observer.ts';

export type Fact = Occurrence | Level | RuntimeFact | CellLevel;

/** What is known of a fact from where it was told. */
export interface Place {
  /** Of its cell. */
  readonly kind?: string;
  readonly tenant?: string;
  readonly pipeline?: string;
  readonly connection?: string;
  /** These two are of the connection. */
  readonly driver?: string;
  readonly hostname?: string;
  /** The name of the node that tells it. */
  readonly executor: string;
  readonly event?: string;
}

export type Placed<Type extends Fact['type'] = Fact['type']> = Fact & { readonly type: Type } & Place;

/** A fact as the outputs read it: by the names that a declaration gives. */
export type Fields = Readonly<Record<string, unknown>>;

interface Declaration<Told> {
  readonly help: string;
  /** Nothing passes the fact over. A timer's is in milliseconds. */
  readonly value: (fact: Told) => number | boolean | undefined;

  /** In Prometheus. `tenant` must be the first of the labels. */
  readonly name?: `sluice_${string}`;
  readonly labels?: readonly (keyof Told & string)[];
  /** A timer's, in seconds. */
  readonly buckets?: readonly number[];
  /** The further labels of series that each pipeline has from the start. Prometheus sees no rise in a first value. */
  readonly atZero?: readonly Fields[];

  /** Its names in statsd, with the fact's fields in braces. One whose field is absent is not sent. */
  readonly statsd?: readonly string[];
  readonly v2?: readonly string[];
}

export interface Metric extends Declaration<Fields> {
  readonly of: Fact['type'];
  readonly type: 'counter' | 'gauge' | 'timer';
}

export const INSTANTS = [0.0001, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1, 5];
export const MOMENTS = [0.01, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 30, 120];
export const WAITS = [1, 5, 15, 60, 180, 300, 600, 1200, 1800, 3600, 7200, 14_400, 43_200];

export const TENANT = 'zuul.tenant.{tenant}';
export const PIPELINE = `${TENANT}.pipeline.{pipeline}`;
export const PROJECT = `${PIPELINE}.project.{hostname}.{project}.{branch}`;
export const V2_PIPELINE = 'zuul.pipeline.{pipeline}';

export const OF_PIPELINE = ['tenant', 'pipeline'] as const;

export const ofResults = (...results: string[]): Fields[] => results.map((result) => ({ result }));

export const one = (): number => 1;

export function counter<Type extends Fact['type']>(of: Type, declared: Declaration<Placed<Type>>): Metric {
  return metric('counter', of, declared);
}

/** The levels that come under one name, or one set of labels, are added up. */
export function gauge<Type extends Fact['type']>(of: Type, declared: Declaration<Placed<Type>>): Metric {
  return metric('gauge', of, declared);
}

/** In Prometheus it is a histogram. */
export function timer<Type extends Fact['type']>(of: Type, declared: Declaration<Placed<Type>>): Metric {
  return metric('timer', of, declared);
}

/** A metric is only ever given facts of the type that it names. */
function metric<Told>(type: Metric['type'], of: Fact['type'], declared: Declaration<Told>): Metric {
  return { ...declared, type, of, value: (fact) => declared.value(fact as Told) };
}

export function valueOf(metric: Metric, fact: Fields): number | undefined {
  const value = metric.value(fact);
  // Nodes' clocks differ, so a time between two of them can come out negative.
  return value === undefined || Number.isNaN(value) ? undefined : Math.max(0, Number(value));
}

export function byFact<Entry extends { readonly metric: Metric }>(
  entries: readonly Entry[],
): Map<unknown, Entry[]> {
  const found = new Map<unknown, Entry[]>();
  for (const entry of entries) found.set(entry.metric.of, [...(found.get(entry.metric.of) ?? []), entry]);
  return found;
}
