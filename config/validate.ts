/** Runs a schema, and puts what it refuses into words for the author of the file. */
import { z } from 'zod';

import { error, type Finding } from './problem.ts';
import { didYouMean } from './suggest.ts';
import { Controlled, Encrypted, ExactNumber, isList, isMapping, type Path } from './yaml/values.ts';

type Issue = z.core.$ZodIssue;

/** The keys that would have been right, by an issue's list of wrong ones. Finished issues lack their schema. */
const rightKeys = new WeakMap<readonly string[], readonly string[]>();

function noteRightKeys(issue: z.core.$ZodRawIssue): undefined {
  if (issue.code === 'unrecognized_keys' && issue.inst instanceof z.ZodObject) {
    rightKeys.set(issue.keys, Object.keys(issue.inst.shape));
  }
}

/** The value as the schema gives it. If it is not valid, every fault is added to `findings`. */
export function validate<Output>(
  schema: z.ZodType<Output>,
  value: unknown,
  at: Path,
  findings: Finding[],
): Output | undefined {
  const result = schema.safeParse(value);
  if (result.success) return result.data;

  // Again, because these options slow down the many values that are valid.
  const issues = schema.safeParse(value, { error: noteRightKeys, reportInput: true }).error?.issues ?? [];
  for (const issue of withoutInsides(issues))
    for (const finding of explain(issue, at)) findings.push(finding);
  return undefined;
}

/**
 * As `validate`, for a mapping that has few of its schema's many optional keys. It runs only the parts of the
 * schema that the mapping calls for, which is several times quicker.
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

/** A schema takes a tagged value or an exact number for a mapping, and complains of its fields. This undoes that. */
function withoutInsides(issues: readonly Issue[]): Issue[] {
  const mistaken = issues.filter(({ code, input }) => code === 'unrecognized_keys' && !isMapping(input));
  const isInside = ({ path }: Issue) =>
    mistaken.some((outer) => outer.path.every((step, index) => step === path[index]));

  return [
    ...mistaken.map(({ path, input }): Issue => ({
      code: 'invalid_type',
      expected: 'object',
      message: '',
      path,
      input,
    })),
    ...issues
      .filter((issue) => !isInside(issue))
      .map((issue) =>
        issue.code === 'invalid_union' && issue.errors.length > 0
          ? ({ ...issue, errors: issue.errors.map(withoutInsides) } as Issue)
          : issue,
      ),
  ];
}

function explain(issue: Issue, base: Path): Finding[] {
  const at = [...base, ...issue.path.filter((step) => typeof step !== 'symbol')];

  if (issue.code === 'unrecognized_keys') {
    const right = rightKeys.get(issue.keys) ?? [];
    return issue.keys.map((key) => unknownKey(key, right, at));
  }
  if (issue.code === 'invalid_union' && issue.errors.length > 0) {
    const fitting = issue.errors.filter((issues) => !issues.some(isWrongKind));
    const [closest] = fitting.toSorted((a, b) => weightOf(a) - weightOf(b));
    if (closest) return closest.flatMap((inner) => explain(inner, at));
  }
  return [error(at, sentenceFor(issue, subjectOf(at)))];
}

/** Keys of older Zuul releases. Each is known by a key that is right in the same place. */
const RETIRED_KEYS = [
  { key: 'merge-failure', beside: 'merge-conflict', remedy: 'Write "merge-conflict".' },
  { key: 'merge-failure-message', beside: 'merge-conflict', remedy: 'Write "merge-conflict-message".' },
  { key: 'queue', beside: 'fail-fast', remedy: 'Move it up, out of the pipeline and beside "name".' },
];

export function unknownKey(key: string, right: readonly string[], at: Path): Finding {
  const retired = RETIRED_KEYS.find((old) => old.key === key && right.includes(old.beside));
  if (retired) return error([...at, key], `The key "${key}" is from an older Zuul. ${retired.remedy}`);

  const remedy = right.length <= 8 ? ` Use ${listOf(right, 'or')}.` : ' Remove it, or check its indentation.';
  return error([...at, key], `The key "${key}" is unknown here.${didYouMean(key, right) || remedy}`);
}

/** Whether a choice of a union fails on the kind of the value itself, and so is not what the author meant. */
function isWrongKind(issue: Issue): boolean {
  if (issue.path.length > 0) return false;
  if (issue.code === 'invalid_union') return issue.errors.every((issues) => issues.some(isWrongKind));
  return issue.code === 'invalid_type' || issue.code === 'invalid_value';
}

function weightOf(issues: readonly Issue[]): number {
  return issues.reduce((sum, issue) => sum + (issue.code === 'unrecognized_keys' ? issue.keys.length : 1), 0);
}

function sentenceFor(issue: Issue, subject: string): string {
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

  return `${subject} must be ${either(kinds, 'or')}, not ${describe(input)}.${hint}`;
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

export function describe(value: unknown): string {
  if (value === null) return 'empty';
  if (isList(value)) return 'a list';
  if (isMapping(value)) return 'a mapping';
  if (value instanceof ExactNumber) return value.json;
  if (value instanceof Encrypted) return 'an encrypted value';
  if (value instanceof Controlled) return `a value under ${value.overrides ? '!override' : '!inherit'}`;
  return JSON.stringify(typeof value === 'string' && value.length > 60 ? `${value.slice(0, 60)}...` : value);
}

/** `"a", "b" or "c"` */
export function listOf(words: Iterable<string>, conjunction: 'and' | 'or'): string {
  const quoted = Array.from(words, (word) => `"${word}"`);
  return quoted.length === 0 ? 'none' : either(quoted, conjunction);
}

function either(parts: readonly string[], conjunction: string): string {
  return [parts.slice(0, -1).join(', '), ...parts.slice(-1)].filter(Boolean).join(` ${conjunction} `);
}
