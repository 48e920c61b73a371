/** Runs a schema, and explains what it rejects to the author of the file. */
import { z } from 'zod';

import { error, type Finding } from './problem.ts';
import { didYouMean } from './suggest.ts';
import { Encrypted, ExactNumber, isList, isMapping, OverrideValue, type Path } from './yaml/values.ts';

type Issue = z.core.$ZodIssue;

/** Maps an issue's list of unknown keys to the keys that its schema knows. A finished issue lacks its schema. */
const knownKeys = new WeakMap<readonly string[], readonly string[]>();

function recordKnownKeys(issue: z.core.$ZodRawIssue): undefined {
  if (issue.code === 'unrecognized_keys' && issue.inst instanceof z.ZodObject) {
    knownKeys.set(issue.keys, Object.keys(issue.inst.shape));
  }
}

/** Returns the parsed value. If the value is not valid, adds every error to `findings` and returns undefined. */
export function validate<Output>(
  schema: z.ZodType<Output>,
  value: unknown,
  at: Path,
  findings: Finding[],
): Output | undefined {
  const result = schema.safeParse(value);
  if (result.success) return result.data;

  // These options would slow down the many valid values, so only an invalid one is parsed again with them.
  const issues = schema.safeParse(value, { error: recordKnownKeys, reportInput: true }).error?.issues ?? [];
  for (const issue of withoutTagInternals(issues))
    for (const finding of explain(issue, at)) findings.push(finding);
  return undefined;
}

/**
 * Works as `validate`, for a mapping that has few of its schema's many optional keys. Only the schemas of the keys
 * that are present run, which is several times quicker.
 */
export function validateSparse<Schema extends z.ZodObject>(
  { shape }: Schema,
  value: unknown,
  at: Path,
  findings: Finding[],
): Partial<z.output<Schema>> | undefined {
  if (!isMapping(value)) {
    validate(z.object({}), value, at, findings);
    return undefined;
  }

  const before = findings.length;
  const output: Record<string, unknown> = {};

  for (const key of Object.keys(value)) {
    if (Object.hasOwn(shape, key))
      output[key] = validate(shape[key] as z.ZodType, value[key], [...at, key], findings);
    else findings.push(unknownKey(key, Object.keys(shape), at));
  }
  return findings.length === before ? (output as Partial<z.output<Schema>>) : undefined;
}

/**
 * Zod takes a tagged value or an exact number for a mapping, and complains about the fields of its class. This
 * function replaces those complaints with one issue about the value's type.
 */
function withoutTagInternals(issues: readonly Issue[]): Issue[] {
  const mistaken = issues.filter(({ code, input }) => code === 'unrecognized_keys' && !isMapping(input));
  const isInside = ({ path }: Issue) =>
    mistaken.some((outer) => outer.path.every((step, index) => step === path[index]));
  const wrongType = { code: 'invalid_type', expected: 'object', message: '' } as const;
  const cleaned = (issue: Issue) =>
    issue.code === 'invalid_union' && issue.errors.length > 0
      ? ({ ...issue, errors: issue.errors.map(withoutTagInternals) } as Issue)
      : issue;

  return [
    ...mistaken.map(({ path, input }): Issue => ({ ...wrongType, path, input })),
    ...issues.filter((issue) => !isInside(issue)).map(cleaned),
  ];
}

function explain(issue: Issue, base: Path): Finding[] {
  const at = [...base, ...issue.path.filter((step) => typeof step !== 'symbol')];

  if (issue.code === 'unrecognized_keys') {
    const known = knownKeys.get(issue.keys) ?? [];
    return issue.keys.map((key) => unknownKey(key, known, at));
  }
  if (issue.code === 'invalid_union' && issue.errors.length > 0) {
    const fitting = issue.errors.filter((issues) => !issues.some(isWrongKind));
    const [closest] = fitting.toSorted((a, b) => countMistakes(a) - countMistakes(b));
    if (closest) return closest.flatMap((inner) => explain(inner, at));
  }
  return [error(at, messageFor(issue, subjectOf(at)))];
}

/** These keys are from older Zuul releases. Each is recognised only where the schema has the key `knownBeside`. */
const RETIRED_KEYS = [
  { key: 'merge-failure', knownBeside: 'merge-conflict', remedy: 'Write "merge-conflict".' },
  { key: 'merge-failure-message', knownBeside: 'merge-conflict', remedy: 'Write "merge-conflict-message".' },
  { key: 'queue', knownBeside: 'fail-fast', remedy: 'Move it up, out of the pipeline and beside "name".' },
];

export function unknownKey(key: string, known: readonly string[], at: Path): Finding {
  const retired = RETIRED_KEYS.find((old) => old.key === key && known.includes(old.knownBeside));
  if (retired) return error([...at, key], `The key "${key}" is from an older Zuul. ${retired.remedy}`);

  const remedy =
    known.length <= 8 ? ` Use ${quoteList(known, 'or')}.` : ' Remove it, or check its indentation.';
  return error([...at, key], `The key "${key}" is unknown here.${didYouMean(key, known) || remedy}`);
}

/** True if a member of a union rejects the very type of the value, and so is not the form that the author meant. */
function isWrongKind(issue: Issue): boolean {
  if (issue.path.length > 0) return false;
  if (issue.code === 'invalid_union') return issue.errors.every((issues) => issues.some(isWrongKind));
  return issue.code === 'invalid_type' || issue.code === 'invalid_value';
}

function countMistakes(issues: readonly Issue[]): number {
  return issues.reduce((sum, issue) => sum + (issue.code === 'unrecognized_keys' ? issue.keys.length : 1), 0);
}

function messageFor(issue: Issue, subject: string): string {
  if (issue.code === 'too_small') return `${subject} must be at least ${issue.minimum}.`;
  if (issue.code === 'too_big') return `${subject} must be at most ${issue.maximum}.`;
  if (!isWrongKind({ ...issue, path: [] })) return issue.message.replace(/(?<![.?])$/, '.');

  const { input } = issue;
  if (input === undefined) return `${subject} is missing. Add it.`;

  const kinds = [...new Set(expectedBy(issue))];
  const choices = kinds.filter((kind) => kind.startsWith('"')).map((kind) => kind.slice(1, -1));
  const isScalar = ['number', 'boolean'].includes(typeof input) || input instanceof ExactNumber;
  let hint = typeof input === 'string' ? didYouMean(input, choices) : '';
  if (isScalar && kinds.includes('text')) hint = ' Put it in quotes.';

  return `${subject} must be ${joinWords(kinds, 'or')}, not ${describeValue(input)}.${hint}`;
}

const KINDS: Readonly<Record<string, string>> = {
  string: 'text',
  int: 'a whole number',
  // No setting takes a fraction.
  number: 'a whole number',
  boolean: 'true or false',
  array: 'a list',
  object: 'a mapping',
  record: 'a mapping',
};

function expectedBy(issue: Issue): string[] {
  if (issue.code === 'invalid_type') return [KINDS[issue.expected] ?? issue.expected];
  if (issue.code === 'invalid_value') return issue.values.map((value) => JSON.stringify(value));
  return issue.code === 'invalid_union' ? issue.errors.flat().filter(isWrongKind).flatMap(expectedBy) : [];
}

function subjectOf(at: Path): string {
  const key = at.findLast((step) => typeof step === 'string');
  if (key === undefined) return 'This';
  return typeof at.at(-1) === 'number' ? `An entry of "${key}"` : `"${key}"`;
}

export function describeValue(value: unknown): string {
  if (value === null) return 'empty';
  if (isList(value)) return 'a list';
  if (isMapping(value)) return 'a mapping';
  if (value instanceof ExactNumber) return value.json;
  if (value instanceof Encrypted) return 'an encrypted value';
  if (value instanceof OverrideValue) return `a value under ${value.overrides ? '!override' : '!inherit'}`;
  return JSON.stringify(typeof value === 'string' && value.length > 60 ? `${value.slice(0, 60)}...` : value);
}

/** Returns text such as `"a", "b" or "c"`. */
export function quoteList(words: Iterable<string>, conjunction: 'and' | 'or'): string {
  const quoted = Array.from(words, (word) => `"${word}"`);
  return quoted.length === 0 ? 'none' : joinWords(quoted, conjunction);
}

function joinWords(parts: readonly string[], conjunction: string): string {
  return [parts.slice(0, -1).join(', '), ...parts.slice(-1)].filter(Boolean).join(` ${conjunction} `);
}
