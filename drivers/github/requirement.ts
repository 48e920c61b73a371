import { z } from 'zod';
import { regexSchema } from '../../config/regex/schema.ts';
import { age, flag, oneOrMore, words } from '../schema.ts';

export const permission = z.enum(['read', 'write', 'admin']).optional();

/** Patterns for `user:context:state`. */
export const statuses = oneOrMore(regexSchema).optional();

const review = z.strictObject({
  username: regexSchema.optional(),
  email: regexSchema.optional(),
  'older-than': age,
  'newer-than': age,
  type: z.string().optional(),
  permission,
});

/** What `require` and `reject` can say of a pull request. */
export const pullRequestFilter = z.strictObject({
  review: oneOrMore(review).optional(),
  status: statuses,
  label: words,
  open: flag,
  merged: flag,
  draft: flag,
  'current-patchset': flag,
});
