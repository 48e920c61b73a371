/** Filters on the votes that a change has, at a forge where reviewers vote on labels. */
import { z } from 'zod';

import { regexSchema } from '../config/regex/schema.ts';
import { ageOf, allOf, contains, has, is, isOneOf, type OptionalCondition } from './conditions.ts';
import { age, oneOrMore } from './schema.ts';

export const vote = z.union([z.int(), z.string()]);

/** Every key but these four is a label, with the values that will do. */
const approval = z
  .object({
    username: regexSchema.optional(),
    email: regexSchema.optional(),
    'older-than': age,
    'newer-than': age,
  })
  .catchall(oneOrMore(vote));

export const approvals = oneOrMore(approval).optional();

/** Older configuration writes `code-review` for `Code-Review`. */
export function labelKey(label: string): string {
  return label.toLowerCase().replaceAll(' ', '-');
}

export function isVote(label: string, values: readonly (number | string)[]): OptionalCondition {
  return allOf(is('label', labelKey(label)), isOneOf('value', values.map(Number)));
}

/** Gives a condition for each filter, which holds if some vote in the change's fact `votes` meets that filter. */
export function voteConditions(filters: z.output<typeof approvals> = []): OptionalCondition[] {
  return filters.map(({ username, email, 'older-than': olderThan, 'newer-than': newerThan, ...labels }) =>
    has(
      'votes',
      allOf(
        contains('username', username),
        contains('email', email),
        ...ageOf({ 'older-than': olderThan, 'newer-than': newerThan }),
        ...Object.entries(labels).map(([label, values]) => isVote(label, values)),
      ),
    ),
  );
}
