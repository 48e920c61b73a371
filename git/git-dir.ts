import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';

import { UserError } from '../model/faults/errors.ts';
import { readText } from './files.ts';

/** Where a repository keeps its files. */
export interface RepositoryPaths {
  /** The folder that holds objects, refs and configuration. */
  readonly gitDir: string;
  /** The path of HEAD, which in a linked work tree is not `gitDir`'s own. */
  readonly headFile: string;
}

/** Finds the repository at exactly this path: bare, ordinary, or a linked work tree. */
export function findGitDir(path: string): RepositoryPaths | undefined {
  const dotGit = resolve(path, '.git');
  const link = /^gitdir: (.*)/.exec(readText(dotGit) ?? '')?.[1];
  const ownDir = link === undefined ? (existsSync(dotGit) ? dotGit : resolve(path)) : resolve(path, link);
  const gitDir = resolve(ownDir, readText(join(ownDir, 'commondir'))?.trim() ?? '.');
  const headFile = join(ownDir, 'HEAD');

  if (!existsSync(headFile) || !existsSync(join(gitDir, 'objects'))) return undefined;
  checkFormats(gitDir);
  return { gitDir, headFile };
}

/** Opening a repository is synchronous, so this check cannot use isomorphic-git's parser of configuration. */
function checkFormats(gitDir: string): void {
  const config = readText(join(gitDir, 'config')) ?? '';

  if (/^\s*objectformat\s*=\s*"?sha256/im.test(config)) {
    throw new UserError(
      `${gitDir} names its objects with SHA-256, and Sluice reads only SHA-1 repositories. ` +
        'Import it into one made with "git init --object-format=sha1".',
    );
  }
  if (/^\s*refstorage\s*=\s*"?reftable/im.test(config)) {
    throw new UserError(
      `${gitDir} keeps its refs in a reftable, which Sluice cannot read. ` +
        'Run "git refs migrate --ref-format=files" in it.',
    );
  }
}
