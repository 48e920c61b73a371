import { z } from 'zod';
import type { Dialect, ReporterRule } from '../../config/dialect.ts';
import { allOf, anyOf, has, is, isOneOf, noObstaclesBut, not, requireAndReject } from '../conditions.ts';
import { ALL_MERGE_MODES, flag, words } from '../schema.ts';
import { MERGE_METHODS, methodOf } from './merge-methods.ts';
import { pullRequestFilter, testsOf } from './requirement.ts';
import { trigger } from './trigger.ts';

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

export type GithubReport = z.output<typeof reporterSchema>;

/** The pipeline adds the fact `mergeMode`, which is the project's. */
const usesForbiddenMethod = anyOf(
  ...MERGE_METHODS.map((method) => {
    const modes = ALL_MERGE_MODES.filter((mode) => methodOf(mode) === method);
    return allOf(isOneOf('mergeMode', modes), has('forbiddenMethods', is('method', method)));
  }),
);

const reporter: ReporterRule<GithubReport> = {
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

export const githubDialect: Dialect = {
  connection: {
    required: {},
    paths: ['app_key', 'sshkey'],
    hostname: (_name, { server = 'github.com' }) => server,
  },
  // GitHub has no way to cherry-pick a pull request, and merges with the ort strategy.
  merging: { modes: ALL_MERGE_MODES.filter((mode) => mode !== 'cherry-pick'), defaultMode: 'merge-ort' },
  trigger,
  ...requireAndReject(pullRequestFilter, testsOf),
  reporter,
};
