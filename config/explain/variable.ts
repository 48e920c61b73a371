/** Which lines set a variable of a job, and which of them won. */
import { contributors, mergeVariables, overrides, type VariableAttribute } from '../freeze/attributes.ts';
import type { Candidates } from '../freeze/candidates.ts';
import type { FrozenJob } from '../freeze/job.ts';
import { applied } from '../freeze/listing.ts';
import type { Origin, Variant } from '../layout/layout.ts';
import { entryOf, isMapping, type Mapping, type Path, type Value } from '../yaml/values.ts';
import { placeOf, type Place } from './location.ts';

export interface Assignment extends Place {
  /** Such as `job unit`, or `project org/app`. */
  readonly by: string;
  readonly value: Value;
  /** `merged`: it is a mapping, and gives some of the keys. */
  readonly effect: 'wins' | 'merged' | 'overridden';
}

export interface VariableExplanation {
  /** `vars` or `extra-vars`, or `host-vars` or `group-vars` and a name. */
  readonly scope: string;
  /** Absent when a later line took it away. */
  readonly value?: Value;
  /** From the lowest precedence to the highest. */
  readonly assignments: readonly Assignment[];
}

interface Layer {
  readonly by: string;
  readonly origin: Origin;
  readonly at: Path;
  readonly variables: Mapping;
  /** Whether a later `!override` discards all of it. */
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

    return prefixes
      .map((prefix) => {
        const words = [...prefix, ...name.split('.')];
        return {
          scope: [attribute, ...prefix].join(' '),
          value: follow(merged, words)?.value,
          assignments: assignmentsOf(layers, merged, words),
        };
      })
      .filter(({ assignments }) => assignments.length > 0);
  });
}

function layersOf(
  { listing, target }: Candidates,
  { chain }: FrozenJob,
  attribute: VariableAttribute,
): Layer[] {
  const counted = contributors(chain, attribute);
  const ofVariant = (variant: Variant): Layer[] => {
    const { name, at, attributes, isListed } = variant.definition;
    const variables = attributes[attribute];
    const by = `${isListed ? 'entry' : 'job'} ${name}`;
    return variables
      ? [
          {
            by,
            origin: variant.origin,
            at: [...at, attribute],
            variables,
            isDiscarded: !counted.includes(variant),
          },
        ]
      : [];
  };
  if (attribute !== 'vars') return chain.flatMap(ofVariant);

  // An override in the job leaves the project's variables alone, and one in the project's entry does not.
  const isDiscarded = counted.some((variant) => variant.definition.isListed && overrides(variant, attribute));
  const ofProject = applied(listing.stanzas).flatMap(
    ({ definition: { name, at, vars, isTemplate }, origin }) => {
      const by = `${isTemplate ? 'project-template' : 'project'} ${name ?? target.project.project}`;
      return vars ? [{ by, origin, at: [...at, attribute], variables: vars, isDiscarded }] : [];
    },
  );
  return [...ofProject, ...chain.flatMap(ofVariant)];
}

function assignmentsOf(layers: readonly Layer[], merged: Mapping, words: readonly string[]): Assignment[] {
  const result = follow(merged, words)?.value;
  const setters = layers.flatMap((layer) => {
    const found = follow(layer.variables, words);
    return found ? [{ ...layer, ...found }] : [];
  });

  const live = result === undefined ? [] : setters.filter(({ isDiscarded }) => !isDiscarded);
  const givers = isMapping(result)
    ? live.slice(live.findLastIndex(({ value }) => !isMapping(value)) + 1)
    : live.slice(-1);

  return setters.map((setter) => ({
    by: setter.by,
    ...placeOf(setter.origin, [...setter.at, ...setter.keys]),
    value: setter.value,
    effect: !givers.includes(setter) ? 'overridden' : givers.length > 1 ? 'merged' : 'wins',
  }));
}

/** A key may itself hold dots, so the longest that fits is tried first. */
function follow(value: Value, words: readonly string[]): { value: Value; keys: string[] } | undefined {
  if (words.length === 0) return { value, keys: [] };

  for (let length = words.length; length > 0; length--) {
    const key = words.slice(0, length).join('.');
    const member = entryOf(value, key);
    const found = member === undefined ? undefined : follow(member, words.slice(length));
    if (found) return { value: found.value, keys: [key, ...found.keys] };
  }
  return undefined;
}
