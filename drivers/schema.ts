/** Building blocks that the dialects share. */
import { z } from 'zod';
import { patternSchema } from '../config/regex/schema.ts';

/** One value or a list of them, read as a list. */
export function oneOrMore<Value>(schema: z.ZodType<Value>): z.ZodType<Value[]> {
  return z.union([z.array(schema), schema.transform((value) => [value])]);
}

export const patterns = oneOrMore(patternSchema);
