import type { ExecutorSettings } from '../../config/site/site.ts';
import { UserError } from '../../model/errors.ts';

export type WrapperName = ExecutorSettings['executionWrapper'];

/** Jobs run without a sandbox only where the site has asked for that by name. */
export function checkWrapper(wrapper: WrapperName): void {
  if (wrapper === 'nullwrap') return;

  throw new UserError(
    `This executor cannot run jobs in a ${wrapper} sandbox, which is the default. ` +
      'Set execution_wrapper=nullwrap in the [executor] section of the site file. ' +
      'Jobs then run with no sandbox: whoever can propose a change can run code as the user that runs Sluice, ' +
      'and can read and write all that this user can, including the repositories and state_dir.',
  );
}
