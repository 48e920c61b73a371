import { z } from 'zod';

import type { Pattern } from '../../model/condition.ts';
import { supportOf } from './index.ts';

/** The text of a regular expression. */
export const regexSchema = z.string().check((context) => {
  const support = supportOf(context.value);
  if (support.kind !== 'invalid') return;

  context.issues.push({
    code: 'custom',
    input: context.value,
    message: `"${context.value.slice(0, 200)}" is not a valid regular expression: ${support.reason}`,
  });
});

/** A pattern as users write it: a string, or `{regex, negate}`. */
export const patternSchema = z
  .union([regexSchema, z.strictObject({ regex: regexSchema, negate: z.boolean().optional() })])
  .transform((written): Pattern =>
    typeof written === 'string'
      ? { regex: written, negate: false }
      : { regex: written.regex, negate: written.negate ?? false },
  );
