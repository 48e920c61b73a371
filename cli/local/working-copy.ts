/** Asks git about the repository in the current folder. */
import { BRANCHES } from '../../git/refs/refs.ts';
import { UserError } from '../../model/faults/errors.ts';
import { tryGit, userGit, withGitContext } from './git.ts';

export async function requireWorkingCopy(): Promise<void> {
  await userGit('rev-parse', '--git-dir').catch(withGitContext('Run this in a clone of the project.'));
}

export async function currentBranch(): Promise<string | undefined> {
  return (await tryGit('symbolic-ref', '--quiet', 'HEAD'))?.slice(BRANCHES.length);
}

/** Returns the name that the current branch's upstream has in the remote repository. */
export async function trackedBranch(): Promise<string | undefined> {
  const ref = await branchSetting('merge');
  return ref?.startsWith(BRANCHES) ? ref.slice(BRANCHES.length) : undefined;
}

/** Guesses which remote Sluice watches, for when the user has not named one. */
export async function defaultRemote(): Promise<string> {
  const configured = await tryGit('config', '--get', 'sluice.remote');
  if (configured) return configured;

  const remotes = (await userGit('remote')).split('\n').filter(Boolean);
  const preferred = ['sluice', await branchSetting('remote'), 'origin'];
  const remote = preferred.find((name) => name !== undefined && remotes.includes(name));
  if (remote !== undefined) return remote;

  const [only, ...others] = remotes;
  if (only !== undefined && others.length === 0) return only;
  throw new UserError(
    only === undefined
      ? 'This repository has no remote. Add the one that Sluice watches: git remote add sluice PATH'
      : `Say with --remote which of these Sluice watches: ${remotes.join(', ')}`,
  );
}

export function findCommit(revision: string): Promise<string | undefined> {
  return tryGit('rev-parse', '--quiet', '--verify', '--end-of-options', `${revision}^{commit}`);
}

export async function commitOf(revision: string): Promise<string> {
  const commit = await findCommit(revision);
  if (commit !== undefined) return commit;

  throw new UserError(
    revision === 'HEAD'
      ? 'This branch has no commit yet. Commit your work first.'
      : `This repository has no commit "${revision}". Check the spelling, or fetch it.`,
  );
}

/** The answer is also false if either commit has not been fetched. */
export async function isAncestor(commit: string, of: string): Promise<boolean> {
  return (await tryGit('merge-base', '--is-ancestor', commit, of)) !== undefined;
}

export async function hasUncommittedEdits(): Promise<boolean> {
  return Boolean(await tryGit('--no-optional-locks', 'status', '--porcelain', '--untracked-files=no'));
}

/** Returns text such as `1a2b3c4 "Fix the login"`. */
export async function describeCommit(commit: string): Promise<string> {
  const subject = await tryGit('log', '-1', '--no-show-signature', '--format=%s', commit, '--');
  return subject ? `${shortCommit(commit)} "${subject}"` : shortCommit(commit);
}

export function shortCommit(commit: string): string {
  return commit.slice(0, 10);
}

async function branchSetting(key: string): Promise<string | undefined> {
  const branch = await currentBranch();
  return branch === undefined ? undefined : tryGit('config', '--get', `branch.${branch}.${key}`);
}
