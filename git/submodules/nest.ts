/** Checks out a submodule inside a new checkout, and registers it there. */
import { appendFileSync, readdirSync, realpathSync } from 'node:fs';
import { join } from 'node:path';

import { UserError } from '../../model/faults/errors.ts';
import { checkOut, type CheckoutPlan } from '../checkout.ts';
import { unlessAbsent } from '../files.ts';
import { runGit } from '../process/command.ts';
import type { Repository } from '../repository.ts';
import type { Submodule } from './gitmodules.ts';

/**
 * The submodule gets a `.git` folder of its own, and none under `.git/modules`. So its name, which a change chooses,
 * becomes no path.
 */
export async function nestCheckout(
  outer: string,
  { name, path, pin }: Submodule,
  source: Repository,
  plan: CheckoutPlan,
  signal: AbortSignal,
): Promise<void> {
  const folder = join(realpathSync(outer), path);
  if (unlessAbsent(() => realpathSync(folder)) !== folder || readdirSync(folder).length > 0)
    throw new UserError(`The commit has both a submodule and other files at ${path}. Remove one of them.`);

  await checkOut(source, folder, plan, signal);

  const gitDir = join(outer, '.git');
  const section = `[submodule "${name.replace(/["\\]/g, '\\$&')}"]`;
  appendFileSync(join(gitDir, 'config'), `${section}\n\tactive = true\n\turl = file:///dev/null\n`);
  if (plan.commit === pin) return;

  // `git submodule update` goes by the index, and would otherwise move the submodule back to its pin.
  const entry = ['update-index', '--cacheinfo', `160000,${plan.commit},${path}`];
  await runGit(entry, { gitDir, cwd: outer, signal });
}
