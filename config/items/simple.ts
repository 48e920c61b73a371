/** These kinds of item need only a schema, and no reader of their own. */
import { z } from 'zod';

import { patternSchema } from '../regex/schema.ts';
import { flag, listOfOneOrMore, mapping, misplacedTags, strings, text } from './fields.ts';
import { batchFields, batchOf } from './policies.ts';

const name = z.string();
const count = z.int().optional();

export const pragmaSchema = z.strictObject({
  'implied-branch-matchers': flag,
  'implied-branches': listOfOneOrMore(patternSchema).optional(),
});

const oidc = z.strictObject({
  algorithm: z.enum(['RS256']).optional(),
  ttl: count,
  iss: text,
  claims: mapping((claims) => misplacedTags(claims, [])).optional(),
});

export const secretSchema = z
  .strictObject({
    name,
    data: mapping((data) => misplacedTags(data, [], true)).optional(),
    oidc: z.union([oidc, z.null()]).optional(),
  })
  .refine((secret) => (secret.data === undefined) !== (secret.oidc === undefined), {
    error: 'A secret has either "data" or "oidc". Give one.',
  });

export const semaphoreSchema = z.strictObject({ name, max: z.int().min(0).default(1) });

export const queueSchema = z
  .strictObject({
    name,
    type: z.enum(['all-branches', 'per-branch', 'branch-assigned']).optional(),
    'per-branch': flag,
    'allow-circular-dependencies': flag,
    'dependencies-by-topic': flag,
    ...batchFields,
  })
  .refine((queue) => queue.type === undefined || queue['per-branch'] === undefined, {
    path: ['per-branch'],
    error: '"type" replaces "per-branch". Remove one of the two.',
  })
  .refine((queue) => !queue['dependencies-by-topic'] || queue['allow-circular-dependencies'], {
    path: ['dependencies-by-topic'],
    error: '"dependencies-by-topic" makes cycles. Add "allow-circular-dependencies: true".',
  })
  .transform((queue) => ({
    name: queue.name,
    type: queue.type ?? (queue['per-branch'] ? 'per-branch' : 'all-branches'),
    allowsCycles: queue['allow-circular-dependencies'] ?? false,
    groupsByTopic: queue['dependencies-by-topic'] ?? false,
    ...batchOf(queue),
  }));

/** Sluice does not use the items of Zuul's launcher, so only the fields that identify them are checked. */
export const LAUNCHER_SCHEMAS = {
  image: z.looseObject({ name, type: z.enum(['zuul', 'cloud']) }),
  flavor: z.looseObject({ name }),
  label: z.looseObject({ name, image: name, flavor: name, aliases: strings }),
  section: z.looseObject({ name }),
  provider: z.looseObject({ name, section: name }),
};
