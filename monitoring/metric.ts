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

type Value = number | boolean | undefined;
type ValueField<Emitted> = {
  [Name in keyof Emitted]-?: Emitted[Name] extends Value ? Name : never;
}[keyof Emitted];

/** What a metric measures: `TYPE.FIELD` for one field of the facts of that type, or `TYPE` to count each as one. */
type Source = {
  [Type in Fact['type']]: Type | `${Type}.${ValueField<EmittedFact<Type>> & string}`;
}[Fact['type']];
type FactOf<From> = EmittedFact<Fact['type'] & (From extends `${infer Type}.${string}` ? Type : From)>;

interface Declaration<Emitted> {
  readonly help: string;
  /** Computes the value from the whole fact instead. A fact whose value is undefined is skipped. */
  readonly value?: (fact: Emitted) => Value;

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
  readonly value: (fact: Fields) => Value;
}

export const counter = declarerOf('counter');

/** Declares a gauge. Readings that have the same statsd name, or the same labels, are added up. */
export const gauge = declarerOf('gauge');

/** Declares a timer, which Prometheus shows as a histogram. Its value is in milliseconds. */
export const timer = declarerOf('timer');

function declarerOf(type: Metric['type']) {
  return <From extends Source>(source: From, declared: Declaration<FactOf<From>>): Metric => {
    const [of, field] = source.split('.');
    const { value = (fact: Fields) => (field === undefined ? 1 : fact[field]) } = declared;
    // The cast is safe because a metric is only ever given facts of the type that it names.
    return { ...declared, type, of, value } as Metric;
  };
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
