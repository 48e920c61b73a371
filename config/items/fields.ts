/** These schemas are shared by several kinds of item. */
import { z } from 'zod';

import { describeValue } from '../validate.ts';
import {
  Encrypted,
  ExactNumber,
  isList,
  isMapping,
  OverrideValue,
  type Mapping,
  type Path,
  type YamlValue,
} from '../yaml/values.ts';

export const text = z.string().optional();
export const flag = z.boolean().optional();

/** Accepts one value or a list of values, and always gives a list. */
export function listOfOneOrMore<Entry>(entry: z.ZodType<Entry>): z.ZodType<Entry[]> {
  return z.union([z.array(entry), entry.transform((value) => [value])]);
}

export const strings = listOfOneOrMore(z.string()).optional();

/** Accepts a mapping, or just its `name` as a shorthand. */
export function namedBy<Entry extends { name: string }>(
  full: z.ZodType<Entry>,
  expand: (name: string) => NoInfer<Entry>,
): z.ZodType<Entry> {
  return z.union([z.string().transform(expand), full]);
}

/** Allows a value to be under `!override` or `!inherit`. The inner schema sees the value without the tag. */
export function controllable<Output>(schema: z.ZodType<Output>): z.ZodOptional<z.ZodType<Output>> {
  return z.preprocess((value) => (value instanceof OverrideValue ? value.value : value), schema).optional();
}

interface Fault {
  readonly path: Path;
  readonly message: string;
}

/** Accepts a mapping and passes it on uncopied, because a copy would lose a key named `__proto__`. */
export function mapping(faultsOf: (value: Mapping) => Iterable<Fault> = () => []): z.ZodType<Mapping> {
  return z
    .custom<Mapping>()
    .check(({ value, issues }) => {
      if (!isMapping(value)) {
        issues.push({ code: 'invalid_type', expected: 'object', input: value });
        return;
      }
      for (const { path, message } of faultsOf(value)) {
        issues.push({ code: 'custom', input: value, path: [...path], message });
      }
    })
    .meta({ type: 'object' });
}

/** These variables are set by Sluice, or decide how Ansible reaches a node. */
const RESERVED_VARIABLES = new Set([
  ...['zuul', 'zuul_node', 'zuul_user_dir', 'nodepool', 'unsafe_vars'],
  ...['connection', 'host', 'python_interpreter', 'shell_executable', 'user'].map((end) => `ansible_${end}`),
]);

export function faultInVariableName(name: string): string | undefined {
  if (RESERVED_VARIABLES.has(name)) return `The variable name "${name}" is reserved. Choose another.`;
  if (/^[a-zA-Z]\w*$/.test(name)) return undefined;
  return `"${name}" cannot name a variable. Start with a letter, and use only letters, digits and underscores.`;
}

export const variableName = z.string().superRefine((name, context) => {
  const message = faultInVariableName(name);
  if (message) context.addIssue({ code: 'custom', message });
});

function faultsInVariables(variables: Mapping, at: Path = []): Fault[] {
  return Object.entries(variables).flatMap(([name, value]) => {
    const message = faultInVariableName(name);
    return message ? [{ path: [...at, name], message }] : misplacedTags(value, [...at, name]);
  });
}

export function misplacedTags(value: YamlValue, path: Path, allowsEncrypted = false): Fault[] {
  if (typeof value !== 'object' || value === null) return [];

  if (value instanceof OverrideValue) {
    const message = '!override and !inherit go on a whole attribute of a job, not on a part of it.';
    return [{ path, message }];
  }
  if (value instanceof Encrypted && !allowsEncrypted)
    return [{ path, message: 'An encrypted value works only in a secret. Move it into one.' }];

  const members = isList(value) ? [...value.entries()] : isMapping(value) ? Object.entries(value) : [];
  return members.flatMap(([key, member]) => misplacedTags(member, [...path, key], allowsEncrypted));
}

export const variables = mapping(faultsInVariables);

/** This schema maps the name of a host or a group to its variables. */
export const variablesByName = mapping((byName) =>
  Object.entries(byName).flatMap(([name, value]) => {
    if (isMapping(value)) return faultsInVariables(value, [name]);
    const message = `The variables of "${name}" must be a mapping, not ${describeValue(value)}.`;
    return [{ path: [name], message }];
  }),
);

const OLDEST_ANSIBLE = 8;

/** Passes an `ExactNumber`, such as `1.0`, to the schema as text. */
export function exactNumberAsText<Output>(schema: z.ZodType<Output>): z.ZodType<Output> {
  return z.preprocess((value) => (value instanceof ExactNumber ? value.json : value), schema);
}

export const ansibleVersion = exactNumberAsText(
  z
    .union([z.string(), z.number()])
    .transform(String)
    .refine((version) => /^\d+$/.test(version) && Number(version) >= OLDEST_ANSIBLE, {
      error: ({ input }) =>
        `Ansible version ${String(input)} is unknown. Use a major version, ${OLDEST_ANSIBLE} or later.`,
    }),
).optional();
