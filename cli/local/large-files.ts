import { messageOf } from '../../model/faults/errors.ts';
import { warn } from '../terminal.ts';
import { tryGit, userGit } from './git.ts';

/**
 * Sends the Git LFS files that a commit adds. The hook of git-lfs does the same, but many clones have lost it to
 * another tool's hooks. A failure is only a warning, since the project's jobs may not need the files.
 */
export async function pushLargeFiles(remote: string, commit: string): Promise<void> {
  const attributes = ':(top,glob)**/.gitattributes';
  if ((await tryGit('grep', '--quiet', 'filter=lfs', commit, '--', attributes)) === undefined) return;

  const remedy = `Send them with "git lfs push ${remote} ${commit}".`;
  if ((await tryGit('lfs', 'version')) === undefined)
    return warn(`Git LFS files are not sent, because git-lfs is not installed. Install it. ${remedy}`);

  await userGit('lfs', 'push', '--', remote, commit).catch((error: unknown) =>
    warn(`The Git LFS files could not be sent. ${remedy} Git says:\n${messageOf(error)}`),
  );
}
