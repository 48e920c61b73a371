/** Brings an existing repository into a site. The original is only read. */
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { git } from '../../git/process/command.ts';
import { BRANCHES } from '../../git/refs/refs.ts';
import { UserError } from '../../model/faults/errors.ts';
import { tryGit, userGitWith, withGitContext } from '../local/git.ts';

export function isWorkingCopy(source: string): boolean {
  return existsSync(join(source, '.git'));
}

/** Copies the branches and tags, and gives the name of the default branch. */
export async function copyRepository(source: string, gitDir: string): Promise<string> {
  // Without --no-local git would share files with the original, and copy its stashes and other leftovers.
  const options = ['--quiet', '--bare', '--no-local', '--template=', '--origin=origin'];
  await userGitWith({ GIT_DEFAULT_REF_FORMAT: 'files' }, 'clone', ...options, '--', source, gitDir).catch(
    withGitContext('Cannot copy the repository. Give --from the top folder of a repository, or its address.'),
  );

  // The address may hold a password.
  await git(['config', '--remove-section', 'remote.origin'], { gitDir });

  if ((await git(['rev-parse', '--show-object-format'], { gitDir })) !== 'sha1') {
    throw new UserError('This repository uses SHA-256 object names. Sluice gates only SHA-1 repositories.');
  }

  const branch = await defaultBranch(source, gitDir);
  await git(['symbolic-ref', 'HEAD', BRANCHES + branch], { gitDir });
  return branch;
}

async function defaultBranch(source: string, gitDir: string): Promise<string> {
  const listing = await git(['for-each-ref', '--format=%(refname:lstrip=2)', BRANCHES], { gitDir });
  const branches = listing.split('\n').filter(Boolean);
  const headRef = await git(['symbolic-ref', '--quiet', 'HEAD'], { gitDir, accept: [1] });
  const head = headRef.slice(BRANCHES.length);

  // A working copy's HEAD is only what its owner happens to be working on.
  const preferred = isWorkingCopy(source)
    ? [await originsDefault(source), 'main', 'master', head]
    : [head, 'main', 'master'];

  const branch = preferred.find((name) => name !== undefined && branches.includes(name)) ?? branches[0];
  if (branch === undefined)
    throw new UserError('This repository has no branch yet. Make a first commit in it.');
  return branch;
}

async function originsDefault(workingCopy: string): Promise<string | undefined> {
  const prefix = 'refs/remotes/origin/';
  return (await tryGit('-C', workingCopy, 'symbolic-ref', '--quiet', `${prefix}HEAD`))?.slice(prefix.length);
}
