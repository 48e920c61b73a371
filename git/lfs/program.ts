import { UserError } from '../../model/faults/errors.ts';
import { runGit } from '../process/command.ts';

/** Throws a `UserError` unless git-lfs is on PATH. */
export async function checkGitLfs(): Promise<void> {
  const { status } = await runGit(['lfs', 'version'], { accept: [1] });
  if (status === 0) return;

  throw new UserError(
    'The project has "lfs: true", and the machine that runs its jobs has no git-lfs. ' +
      'Install it there ("apt install git-lfs"), and put it on PATH.',
  );
}
