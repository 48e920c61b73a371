/** The triggers, requirements and reporters that GitHub and Gitea share. */
import type { Dialect } from '../../config/dialect.ts';
import { requireAndReject } from '../conditions.ts';
import { reporter } from './reporter.ts';
import { pullRequestFilter, testsOf } from './requirement.ts';
import { trigger } from './trigger.ts';

export const pullRequestDialect: Dialect = {
  trigger,
  ...requireAndReject(pullRequestFilter, testsOf),
  reporter,
};
