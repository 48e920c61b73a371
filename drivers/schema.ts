/** Building blocks that the dialects share. */
import { z } from 'zod';
import type { Deprecation } from '../config/dialect.ts';
import { patternSchema } from '../config/regex/schema.ts';
import type { MergeMode } from '../model/pipeline.ts';

export const ALL_MERGE_MODES: readonly MergeMode[] = [
  'merge',
  'merge-resolve',
  'merge-recursive',
  'merge-ort',
  'cherry-pick',
  'squash-merge',
  'rebase',
];

/** Takes one value or a list of them, and gives a list. */
export function oneOrMore<Value>(schema: z.ZodType<Value>): z.ZodType<Value[]> {
  return z.union([z.array(schema), schema.transform((value) => [value])]);
}

export const flag = z.boolean().optional();
export const patterns = oneOrMore(patternSchema).optional();
export const words = oneOrMore(z.string()).optional();

/** An age says how long ago a review was given. */
export const age = z
  .string()
  .regex(/^\d+[smhdw]$/, 'An age is a whole number followed by s, m, h, d or w, such as 48h')
  .optional();

/** Gives a warning for each key of the entry that has a newer spelling. */
export function deprecatedKeys(entry: object, newer: Readonly<Record<string, string>>): Deprecation[] {
  return Object.entries(newer)
    .filter(([key]) => Object.hasOwn(entry, key))
    .map(([key, spelling]) => ({ key, message: `"${key}" is deprecated. Write "${spelling}" instead.` }));
}
