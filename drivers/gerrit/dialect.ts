import { z } from 'zod';

import type { ReporterRule } from '../../config/dialect.ts';
import { has, isOneOf, noObstaclesBut } from '../conditions.ts';
import { flag } from '../schema.ts';
import { labelKey } from '../votes.ts';

/** Every other key is a label with its vote or, with `true`, an option of `gerrit review`. */
const reporterSchema = z
  .object({
    submit: flag,
    comment: flag,
    notify: z.string().optional(),
    tag: z
      .string()
      .regex(/^[\w:./-]+$/, 'A tag may have letters, digits and _:./- alone')
      .optional(),
    'checks-api': z
      .strictObject({ state: z.string(), uuid: z.string().optional(), scheme: z.string().optional() })
      .optional(),
  })
  .catchall(z.union([z.int(), z.string(), z.boolean()]));

export type GerritReport = z.output<typeof reporterSchema>;

export const reporter: ReporterRule<GerritReport> = {
  schema: reporterSchema,
  merges: ({ submit }) => submit === true,
  toRequirement: (options) =>
    noObstaclesBut(has('labels', isOneOf('value', Object.keys(votesIn(options)).map(labelKey)))),
};

export function votesIn({ submit, comment, notify, tag, ...rest }: GerritReport): Record<string, number> {
  const votes = Object.entries(rest).filter(
    ([, value]) => typeof value !== 'object' && /^[+-]?\d+$/.test(String(value)),
  );
  return Object.fromEntries(votes.map(([label, value]) => [label, Number(value)]));
}

export function switchesIn({ submit, comment, ...rest }: GerritReport): string[] {
  return Object.keys(rest).filter((key) => rest[key] === true);
}
