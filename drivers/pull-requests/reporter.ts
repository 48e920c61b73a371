import { z } from 'zod';
import type { ReporterRule } from '../../config/dialect.ts';
import type { Land } from '../../model/work/source.ts';
import { allOf, anyOf, has, is, isOneOf, noObstaclesBut, not } from '../conditions.ts';
import type { Gifts } from '../hosted/landing/forge.ts';
import { ALL_MERGE_MODES, flag, words } from '../schema.ts';
import { MERGE_METHODS, methodOf } from './merge-methods.ts';

const reporterSchema = z.strictObject({
  status: z.enum(['pending', 'success', 'failure']).optional(),
  check: z
    .enum(['queued', 'in_progress', 'success', 'failure', 'cancelled', 'skipped', 'neutral'])
    .optional(),
  'check-per-job': flag,
  comment: flag,
  review: z.enum(['approve', 'request-changes', 'comment']).optional(),
  'review-body': z.string().optional(),
  label: words,
  unlabel: words,
  merge: flag,

  'status-url': z.string().optional(),
});

export type PullReport = z.output<typeof reporterSchema>;

/** The pipeline adds the fact `mergeMode`, which is the project's. */
const usesForbiddenMethod = anyOf(
  ...MERGE_METHODS.map((method) => {
    const modes = ALL_MERGE_MODES.filter((mode) => methodOf(mode) === method);
    return allOf(isOneOf('mergeMode', modes), has('forbiddenMethods', is('method', method)));
  }),
);

export const reporter: ReporterRule<PullReport> = {
  schema: reporterSchema,
  deprecations: (options) =>
    options['status-url'] === undefined
      ? []
      : [{ key: 'status-url', message: '"status-url" is deprecated, and has no effect. Remove it.' }],
  merges: ({ merge }) => merge === true,
  toRequirement: ({ status, check, review }, pipeline) =>
    allOf(
      noObstaclesBut(
        (status ?? check) && allOf({ fact: 'tenant', isTenant: true }, is('pipeline', pipeline)),
        review === 'approve' ? is('isApproval', true) : undefined,
      ),
      not(usesForbiddenMethod),
    ),
};

export function giftsOf({ options }: Land): Gifts {
  const { status, check, review } = options as PullReport;
  return { status: (status ?? check) !== undefined, approval: review === 'approve' };
}

/** The state of a job's status. These forges have none for a job that runs or was cancelled. */
export const JOB_STATES = {
  pending: 'pending',
  running: 'pending',
  success: 'success',
  failure: 'failure',
  cancelled: 'error',
};
