/** Makes a commit of the working copy, in a repository of its own. The user's repository is only read. */
import { cpSync, existsSync, mkdirSync, mkdtempSync, renameSync, symlinkSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';

import { largeFilesIn, LIST_TRACKED, objectPath, storageOf } from '../../git/lfs/pointers.ts';
import { git, runGit } from '../../git/process/command.ts';
import { Repository } from '../../git/repository.ts';
import { carriedPath } from '../../git/submodules/carried.ts';
import { tryGit, userGit, userGitWith, withGitContext } from '../local/git.ts';

const IDENTITY = ['-c', 'user.name=Sluice', '-c', 'user.email=sluice@localhost'];

export interface WorkingCopyCommit {
  readonly commit: string;
  /** The commit at which the working copy forks from its upstream branch, or HEAD if it has none. */
  readonly base: string;
}

/** A working copy or one of its submodules, and the bare repository that takes its snapshot. */
interface Copy {
  readonly top: string;
  readonly path: string;
}

/** The commit has every file that git does not ignore, and is the only branch of the repository at `path`. */
export async function takeSnapshot(top: string, path: string, branch: string): Promise<WorkingCopyCommit> {
  const { head, tree } = await copyFiles({ top, path });
  const commit = await commitTree(path, tree, head);

  const inCopy = (...args: string[]) => git(args, { gitDir: path });
  const others = await inCopy('for-each-ref', '--format=delete %(refname)', 'refs/heads');
  await git(['update-ref', '--stdin'], { gitDir: path, input: others && `${others}\n` });
  await inCopy('update-ref', `refs/heads/${branch}`, commit);
  await inCopy('symbolic-ref', 'HEAD', `refs/heads/${branch}`);

  return { commit, base: (await tryGit('merge-base', 'HEAD', '@{upstream}')) ?? head ?? commit };
}

async function copyFiles(copy: Copy): Promise<{ head: string | undefined; tree: string }> {
  const { top, path } = copy;
  const head = await tryGit('-C', top, 'rev-parse', '--quiet', '--verify', 'HEAD^{commit}');
  await userGit('clone', '--quiet', '--bare', '--single-branch', '--template=', '--', top, path).catch(
    withGitContext('The working copy cannot be copied.'),
  );

  const own = await userGit('-C', top, 'rev-parse', '--path-format=absolute', '--git-path', 'index');
  // Git trusts an entry only if it is older than the index, so the copy must keep the index's timestamps.
  if (existsSync(own)) cpSync(own, indexOf(copy), { preserveTimestamps: true });

  const run = (...args: string[]) => inSnapshot(copy, ...args);
  await run('add', '--all');
  await carrySubmodules(copy);

  // The copy of a shallow clone lacks the files that are only staged, so git is made to store every file again.
  const tree = await run('write-tree').catch(() =>
    run('add', '--renormalize', '--update').then(() => run('write-tree')),
  );
  await linkLargeFiles(copy);
  return { head, tree };
}

function commitTree(path: string, tree: string, head: string | undefined): Promise<string> {
  const parent = head ? ['-p', head] : [];
  return git([...IDENTITY, 'commit-tree', tree, ...parent, '-m', 'The working copy'], { gitDir: path });
}

/** Takes a snapshot of each submodule that is checked out, edits included, and pins it. */
async function carrySubmodules(outer: Copy): Promise<void> {
  if (!existsSync(join(outer.top, '.gitmodules'))) return;

  for (const entry of (await inSnapshot(outer, 'ls-files', '--stage', '-z')).split('\0')) {
    const [, folder] = /^160000 \w+ 0\t(.+)$/s.exec(entry) ?? [];
    if (folder === undefined || !existsSync(join(outer.top, folder, '.git'))) continue;

    const inner = { top: join(outer.top, folder), path: mkdtempSync(join(outer.path, 'submodule-')) };
    const { head, tree } = await copyFiles(inner);
    const isUnedited = head && tree === (await git(['rev-parse', `${head}^{tree}`], { gitDir: inner.path }));
    const pin = isUnedited ? head : await commitTree(inner.path, tree, head);

    // Two submodules may be at the same commit.
    const place = carriedPath(outer.path, pin);
    mkdirSync(dirname(place), { recursive: true });
    if (!existsSync(place)) renameSync(inner.path, place);
    await inSnapshot(outer, 'update-index', '--cacheinfo', `160000,${pin},${folder}`);
  }
}

/** git-lfs has put the edited files into the snapshot. This links the others, which the user's repository has. */
async function linkLargeFiles(copy: Copy): Promise<void> {
  const { top, path } = copy;
  const common = await userGit('-C', top, 'rev-parse', '--path-format=absolute', '--git-common-dir');
  const theirs = resolve(common, (await tryGit('-C', top, 'config', '--get', 'lfs.storage')) ?? 'lfs');
  if (!existsSync(theirs)) return;

  const env = { GIT_INDEX_FILE: indexOf(copy), GIT_WORK_TREE: top };
  const { stdout } = await runGit(LIST_TRACKED, { gitDir: path, cwd: top, env });
  const repository = Repository.open(path);

  for (const file of await largeFilesIn(repository, stdout).finally(() => repository.close())) {
    const [source, link] = [objectPath(theirs, file), objectPath(storageOf(repository), file)];
    if (existsSync(link) || !existsSync(source)) continue;

    mkdirSync(dirname(link), { recursive: true });
    symlinkSync(source, link);
  }
}

/** Runs the user's git in the working copy, and has it write to the snapshot. */
function inSnapshot(copy: Copy, ...args: string[]): Promise<string> {
  const variables = { GIT_INDEX_FILE: indexOf(copy), GIT_OBJECT_DIRECTORY: join(copy.path, 'objects') };
  const settings = ['-c', 'core.splitIndex=false', '-c', `lfs.storage=${storageOf({ gitDir: copy.path })}`];

  return userGitWith(variables, '-C', copy.top, ...settings, ...args).catch(
    withGitContext('The working copy cannot be read.'),
  );
}

function indexOf({ path }: Copy): string {
  return join(path, 'snapshot-index');
}
