/** Combines the values that a job's variants give to one attribute. */
import type { ControlledAttribute, JobAttributes } from '../items/job-schema.ts';
import type { Variant } from '../layout/layout.ts';
import { isMapping, setEntry, type Mapping, type YamlValue } from '../yaml/values.ts';

/** A chain holds the variants of a job and of its ancestors, in the order in which they apply. */
export type Chain = readonly Variant[];

export type VariableAttribute = 'vars' | 'extra-vars' | 'host-vars' | 'group-vars';

type ListAttribute = Exclude<ControlledAttribute, VariableAttribute | 'env' | 'services'>;
type EntryOf<Attribute extends ListAttribute> = NonNullable<JobAttributes[Attribute]>[number];

/** These attributes replace what they inherit. The others add to it, unless they are under `!override`. */
const OVERRIDE_BY_DEFAULT: readonly ControlledAttribute[] = ['files', 'irrelevant-files', 'dependencies'];

export function overrides({ definition }: Variant, attribute: ControlledAttribute): boolean {
  return definition.overrides?.[attribute] ?? OVERRIDE_BY_DEFAULT.includes(attribute);
}

export function lastToSet(chain: Chain, attribute: keyof JobAttributes): Variant | undefined {
  return chain.findLast(({ definition }) => definition.attributes[attribute] !== undefined);
}

export function lastValue<Key extends keyof JobAttributes>(chain: Chain, key: Key): JobAttributes[Key] {
  return lastToSet(chain, key)?.definition.attributes[key];
}

/** Returns the variants whose values for the attribute count: the last that overrides it, and those after that. */
export function contributors(chain: Chain, attribute: ControlledAttribute): Variant[] {
  const setters = chain.filter(({ definition }) => definition.attributes[attribute] !== undefined);
  const lastOverride = setters.findLastIndex((variant) => overrides(variant, attribute));
  return setters.slice(Math.max(0, lastOverride));
}

/** Concatenates the lists that count, keeping repeats. Returns undefined if no variant sets the attribute. */
export function mergeLists<Key extends ListAttribute>(chain: Chain, key: Key): EntryOf<Key>[] | undefined {
  const lists = contributors(chain, key).map(({ definition }) => definition.attributes[key]);
  return lists.length === 0 ? undefined : (lists as EntryOf<Key>[][]).flat();
}

/** Keeps one entry for each key: the last entry, at the position of the first. */
export function distinct<Entry>(entries: readonly Entry[], keyOf: (entry: Entry) => unknown): Entry[] {
  return [...new Map(entries.map((entry) => [keyOf(entry), entry])).values()];
}

/** Merges the chain's variables on top of `start`. An `!override` in the chain discards `start`. */
export function mergeVariables(chain: Chain, attribute: VariableAttribute, start?: Mapping): Mapping {
  const variants = contributors(chain, attribute);
  const layers = variants.map(({ definition }) => definition.attributes[attribute] ?? {});
  const keepsStart = start && !variants.some((variant) => overrides(variant, attribute));
  return deepMerge(keepsStart ? [start, ...layers] : layers);
}

/** Mappings merge key by key, from the lowest up. Any other value replaces what is beneath it. */
export function deepMerge(layers: readonly Mapping[]): Mapping {
  if (layers.length <= 1) return layers[0] ?? {};

  const merged: Record<string, YamlValue> = {};
  const nested = new Map<string, Mapping[]>();

  for (const layer of layers) {
    for (const key of Object.keys(layer)) {
      const value = layer[key] ?? null;
      setEntry(merged, key, value);
      if (isMapping(value)) nested.set(key, [...(nested.get(key) ?? []), value]);
      else nested.delete(key);
    }
  }

  for (const [key, mappings] of nested) setEntry(merged, key, deepMerge(mappings));
  return merged;
}
