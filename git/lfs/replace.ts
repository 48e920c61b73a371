/** Replaces the pointers in a new checkout with their files. */
import { createHash } from 'node:crypto';
import { appendFileSync, createReadStream, createWriteStream } from 'node:fs';
import { realpath, stat, utimes } from 'node:fs/promises';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';

import { GitError, runGit } from '../process/command.ts';
import type { LargeFile } from './pointers.ts';

/** The checkout has no remote, so checking out another commit leaves its new files as pointers. */
const CONFIG = `[filter "lfs"]
\tclean = git-lfs clean -- %f
\tsmudge = git-lfs smudge -- %f
\tprocess = git-lfs filter-process
[lfs]
\tskipDownloadErrors = true
[core]
\tcheckStat = minimal
\ttrustCtime = false
`;

/**
 * git reads a file again if it is as new as the index, or if its owner or inode differ, as they do in a sandbox or on
 * a node. With older files and `checkStat`, `git status` reads none, and so needs no git-lfs.
 */
export const BACKDATE_MS = 2000;

const CHUNK_BYTES = 2 ** 20;

/** Copies an object over its pointer. Returns false if the object is not what the pointer names. */
export async function replacePointer(
  folder: string,
  file: LargeFile,
  object: string,
  signal: AbortSignal,
): Promise<boolean> {
  if ((await stat(object)).size !== file.size) return false;

  const target = Buffer.concat([Buffer.from(`${await realpath(folder)}/`), file.path]);
  if (!target.equals(await realpath(target, 'buffer')))
    throw new GitError(`The path ${file.path.toString()} leads through a link.`);

  const hash = createHash('sha256');
  const source = createReadStream(object, { highWaterMark: CHUNK_BYTES });
  await pipeline(
    source.on('data', (chunk) => hash.update(chunk)),
    createWriteStream(target),
    { signal },
  );

  const earlier = new Date(Date.now() - BACKDATE_MS);
  await utimes(target, earlier, earlier);
  return hash.digest('hex') === file.oid;
}

/** Has git record the replaced files as unchanged. git-lfs keeps a copy of each, so that the job can restore it. */
export async function recordReplaced(
  folder: string,
  files: readonly LargeFile[],
  signal: AbortSignal,
): Promise<void> {
  const gitDir = join(folder, '.git');
  const options = { gitDir, cwd: folder, signal };
  appendFileSync(join(gitDir, 'config'), CONFIG);

  // git takes a file of another size for changed without reading it, unless the entry has no size at all.
  const input = Buffer.from(files.map(({ entry }) => `${entry}\0`).join(''), 'latin1');
  await runGit(['update-index', '-z', '--index-info'], { ...options, input });
  await runGit(['update-index', '-q', '--ignore-submodules', '--refresh'], options);
}
