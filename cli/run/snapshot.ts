/** Makes a commit of the working copy, in a repository of its own. The user's repository is only read. */
import { cpSync, existsSync } from 'node:fs';
import { join } from 'node:path';

import { git } from '../../git/process/command.ts';
import { tryGit, userGit, userGitWith, withGitContext } from '../local/git.ts';
import { findCommit } from '../local/working-copy.ts';

const IDENTITY = ['-c', 'user.name=Sluice', '-c', 'user.email=sluice@localhost'];

export interface WorkingCopyCommit {
  readonly commit: string;
  /** The commit at which the working copy forks from its upstream branch, or HEAD if it has none. */
  readonly base: string;
}

/** The commit has every file that git does not ignore, and is the only branch of the repository at `path`. */
export async function takeSnapshot(top: string, path: string, branch: string): Promise<WorkingCopyCommit> {
  const head = await findCommit('HEAD');
  await userGit('clone', '--quiet', '--bare', '--single-branch', '--template=', '--', top, path).catch(
    withGitContext('The working copy cannot be copied.'),
  );

  const tree = await writeTree(top, path);
  const inCopy = (...args: string[]) => git(args, { gitDir: path });
  const parent = head ? ['-p', head] : [];
  const commit = await inCopy(...IDENTITY, 'commit-tree', tree, ...parent, '-m', 'The working copy');

  const others = await inCopy('for-each-ref', '--format=delete %(refname)', 'refs/heads');
  await git(['update-ref', '--stdin'], { gitDir: path, input: others && `${others}\n` });
  await inCopy('update-ref', `refs/heads/${branch}`, commit);
  await inCopy('symbolic-ref', 'HEAD', `refs/heads/${branch}`);

  return { commit, base: (await tryGit('merge-base', 'HEAD', '@{upstream}')) ?? head ?? commit };
}

async function writeTree(top: string, path: string): Promise<string> {
  const index = join(path, 'snapshot-index');
  const own = await userGit('rev-parse', '--path-format=absolute', '--git-path', 'index');
  // Git trusts an entry only if it is older than the index, so the copy must keep the index's timestamps.
  if (existsSync(own)) cpSync(own, index, { preserveTimestamps: true });

  const variables = { GIT_INDEX_FILE: index, GIT_OBJECT_DIRECTORY: join(path, 'objects') };
  const run = (...args: string[]) =>
    userGitWith(variables, '-C', top, '-c', 'core.splitIndex=false', ...args).catch(
      withGitContext('The working copy cannot be read.'),
    );

  await run('add', '--all');
  // The copy of a shallow clone lacks the files that are only staged, so git is made to store every file again.
  return run('write-tree').catch(() => run('add', '--renormalize', '--update').then(() => run('write-tree')));
}
