/** Explains which lines set a variable of a job, and which of them wins. */
import { contributors, mergeVariables, overrides, type VariableAttribute } from '../freeze/attributes.ts';
import type { Candidates } from '../freeze/candidates.ts';
import type { FrozenJob } from '../freeze/job.ts';
import { matchingItems } from '../freeze/listing.ts';
import type { ItemOrigin, Variant } from '../layout/layout.ts';
import { entryOf, isMapping, type Mapping, type Path, type YamlValue } from '../yaml/values.ts';
import { locationOf, type SourceLocation } from './location.ts';

export interface Assignment extends SourceLocation {
  /** The item that makes the assignment, such as `job unit` or `project org/app`. */
  readonly by: string;
  readonly value: YamlValue;
  /** The effect is `merged` if the value is a mapping that gives only some of the final keys. */
  readonly effect: 'wins' | 'merged' | 'overridden';
}

export interface VariableExplanation {
  /** The scope is `vars` or `extra-vars`, or else `host-vars` or `group-vars` followed by a name. */
  readonly scope: string;
  /** The value is absent if a later line removed the variable. */
  readonly value?: YamlValue;
  /** The assignments are ordered from the lowest precedence to the highest. */
  readonly assignments: readonly Assignment[];
}

interface Layer {
  readonly by: string;
  readonly origin: ItemOrigin;
  readonly at: Path;
  readonly variables: Mapping;
  /** True if a later `!override` discards the whole layer. */
  readonly isDiscarded: boolean;
}

const ATTRIBUTES: readonly VariableAttribute[] = ['vars', 'group-vars', 'host-vars', 'extra-vars'];

/** `name` may lead into mappings, as `a.b` does. There is one explanation for each scope that sets it. */
export function explainVariable(candidates: Candidates, job: FrozenJob, name: string): VariableExplanation[] {
  return ATTRIBUTES.flatMap((attribute) => {
    const layers = layersOf(candidates, job, attribute);
    const merged = attribute === 'vars' ? job.variables : mergeVariables(job.chain, attribute);
    const isByName = attribute === 'host-vars' || attribute === 'group-vars';
    const prefixes = isByName
      ? [...new Set(layers.flatMap(({ variables }) => Object.keys(variables)))].map((key) => [key])
      : [[]];

    return prefixes.flatMap((prefix) => {
      const words = [...prefix, ...name.split('.')];
      const value = lookUp(merged, words)?.value;
      const assignments = assignmentsOf(layers, words, value);
      return assignments.length > 0 ? [{ scope: [attribute, ...prefix].join(' '), value, assignments }] : [];
    });
  });
}

function layersOf(candidates: Candidates, { chain }: FrozenJob, attribute: VariableAttribute): Layer[] {
  const { listing, target } = candidates;
  const counted = contributors(chain, attribute);
  const ofVariant = (variant: Variant): Layer[] => {
    const { origin, definition } = variant;
    const variables = definition.attributes[attribute];
    if (!variables) return [];

    const by = `${definition.isListed ? 'entry' : 'job'} ${definition.name}`;
    const isDiscarded = !counted.includes(variant);
    return [{ by, origin, at: [...definition.at, attribute], variables, isDiscarded }];
  };
  if (attribute !== 'vars') return chain.flatMap(ofVariant);

  // An override in the job leaves the project's variables alone, and one in the project's entry does not.
  const isDiscarded = counted.some((variant) => variant.definition.isListed && overrides(variant, attribute));
  const ofProject = matchingItems(listing.stanzas).flatMap(
    ({ definition: { name, at, vars, isTemplate }, origin }) => {
      const by = `${isTemplate ? 'project-template' : 'project'} ${name ?? target.project.project}`;
      return vars ? [{ by, origin, at: [...at, attribute], variables: vars, isDiscarded }] : [];
    },
  );
  return [...ofProject, ...chain.flatMap(ofVariant)];
}

/** `result` is the variable's final value, if it has one. */
function assignmentsOf(layers: readonly Layer[], words: readonly string[], result?: YamlValue): Assignment[] {
  const setters = layers.flatMap((layer) => {
    const found = lookUp(layer.variables, words);
    return found ? [{ ...layer, ...found }] : [];
  });

  const live = result === undefined ? [] : setters.filter(({ isDiscarded }) => !isDiscarded);
  const winners = isMapping(result)
    ? live.slice(live.findLastIndex(({ value }) => !isMapping(value)) + 1)
    : live.slice(-1);

  return setters.map((setter) => ({
    by: setter.by,
    ...locationOf(setter.origin, [...setter.at, ...setter.keys]),
    value: setter.value,
    effect: !winners.includes(setter) ? 'overridden' : winners.length > 1 ? 'merged' : 'wins',
  }));
}

/** A key may itself hold dots, so the longest that fits is tried first. */
function lookUp(value: YamlValue, words: readonly string[]): { value: YamlValue; keys: Path } | undefined {
  if (words.length === 0) return { value, keys: [] };

  for (let length = words.length; length > 0; length--) {
    const key = words.slice(0, length).join('.');
    const member = entryOf(value, key);
    const found = member === undefined ? undefined : lookUp(member, words.slice(length));
    if (found) return { value: found.value, keys: [key, ...found.keys] };
  }
  return undefined;
}
