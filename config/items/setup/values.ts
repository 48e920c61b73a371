/** Schemas of the small values that `env`, `matrix`, `container` and their like are made of. */
import { z } from 'zod';

import { ExactNumber } from '../../yaml/values.ts';

export const MAX_VALUE_LENGTH = 32 * 1024;

export const plainText = z
  .string()
  .max(MAX_VALUE_LENGTH, {
    error: `A text here has at most ${MAX_VALUE_LENGTH} characters. Put it in a file.`,
  })
  .refine((value) => !value.includes('\0'), { error: 'No process can be given a NUL character. Remove it.' });

/** YAML reads `3.10` as the number 3.1, so a fraction is refused, where it would silently name another version. */
export const scalarText = z
  .preprocess((value, context) => {
    const number = value instanceof ExactNumber ? value.json : typeof value === 'number' ? String(value) : '';
    if (/[.e]/.test(number)) {
      const message = `This is read as the number ${number}, and zeros at its end are lost. Put it in quotes.`;
      context.addIssue({ code: 'custom', message });
    }
    return number || (typeof value === 'boolean' ? String(value) : value);
  }, plainText)
  .meta({ type: ['string', 'integer', 'boolean'] });

/** Accepts a mapping of at most `max` entries. `faultIn` says what is wrong with a key, if anything is. */
export function namedEntries<Value>(
  value: z.ZodType<Value>,
  max: number,
  faultIn: (name: string) => string | undefined,
): z.ZodType<Record<string, Value>> {
  return z.record(z.string(), value).superRefine((entries, context) => {
    const names = Object.keys(entries);
    if (names.length > max)
      context.addIssue({ code: 'custom', message: `Give at most ${max} entries here.` });

    for (const name of names) {
      const message = faultIn(name);
      if (message) context.addIssue({ code: 'custom', path: [name], message });
    }
  });
}

export function atMost<Entry>(max: number, list: z.ZodType<Entry[]>): z.ZodType<Entry[]> {
  return list.refine(({ length }) => length <= max, { error: `Give at most ${max} entries here.` });
}

/** Adds a check that returns the message of an error, or nothing. */
export function checkedBy<Value>(
  schema: z.ZodType<Value>,
  faultIn: (value: Value) => string | undefined,
): z.ZodType<Value> {
  return schema.superRefine((value, context) => {
    const message = faultIn(value);
    if (message) context.addIssue({ code: 'custom', message });
  });
}
