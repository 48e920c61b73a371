/** Schemas for the values of a query string. */
import { z } from 'zod';

const MAX_VALUES = 100;

export const text = z.string('give it once').max(1000, 'give at most 1000 characters');

export const trueOrFalse = z.stringbool({ error: 'give true or false' });

export function wholeNumber(max = Number.MAX_SAFE_INTEGER): z.ZodType<number> {
  const wanted = max === Number.MAX_SAFE_INTEGER ? 'give a whole number' : `give a whole number up to ${max}`;
  return z.string(wanted).regex(/^\d+$/, wanted).transform(Number).pipe(z.number(wanted).max(max, wanted));
}

/** Accepts a parameter that may be repeated, and always gives a list. */
export function repeatable<Value>(schema: z.ZodType<Value>): z.ZodOptional<z.ZodType<Value[]>> {
  const list = z.array(schema).max(MAX_VALUES, `give it at most ${MAX_VALUES} times`);
  return z.preprocess((given) => [given].flat(), list).optional();
}
