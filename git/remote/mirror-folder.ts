/** The folder of one mirror: how it is made, and what a fetch that has failed leaves in it. */
import { createHash } from 'node:crypto';
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statfsSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';

import { git } from '../process/command.ts';
import { isObjectId } from '../objects/object.ts';

/** A mirror has this file once its project has had a branch. */
const HAD_BRANCHES = 'sluice-had-branches';

/** git does not always say why it cannot write. With less room than this, the disk is taken to be the cause. */
const MIN_FREE_BYTES = 2 ** 20;

/** One level deep whatever the name holds, and never the same for two names. */
export function folderNameOf(project: string): string {
  const hash = createHash('sha256').update(project).digest('hex').slice(0, 12);
  return `${project.replace(/[^\w-]+/g, '_').slice(0, 100)}-${hash}.git`;
}

/** The mirror appears whole or not at all, in place of whatever is left of an earlier one. */
export async function createMirror(path: string): Promise<void> {
  mkdirSync(dirname(path), { recursive: true });
  const draft = mkdtempSync(join(dirname(path), '.new-'));
  try {
    await git(['init', '--quiet', '--bare', '--template=', draft]);
    rmSync(path, { recursive: true, force: true });
    renameSync(draft, path);
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
}

export function hasHadBranches(path: string): boolean {
  return existsSync(join(path, HAD_BRANCHES));
}

export function noteBranches(path: string): void {
  if (!hasHadBranches(path)) writeFileSync(join(path, HAD_BRANCHES), '');
}

export function isDiskFull(folder: string): boolean {
  if (!existsSync(folder)) return false;

  const { bavail, bsize } = statfsSync(folder);
  return bavail * bsize < MIN_FREE_BYTES;
}

/**
 * Removes the locks of a fetch that was killed, and the refs that a power cut has left empty. Only one process writes
 * to a mirror, one fetch at a time, so no lock is in use. Says whether there were any.
 */
export function removeLocksAndDamagedRefs(gitDir: string): boolean {
  const refs = readdirSync(join(gitDir, 'refs'), { recursive: true, encoding: 'utf8' }).map((name) =>
    join(gitDir, 'refs', name),
  );
  const isDamaged = (path: string) =>
    statSync(path).isFile() && !isObjectId(readFileSync(path, 'latin1').trim());

  const locks = readdirSync(gitDir)
    .filter((name) => name.endsWith('.lock'))
    .map((name) => join(gitDir, name));
  const debris = [...locks, ...refs.filter((path) => path.endsWith('.lock') || isDamaged(path))];

  for (const path of debris) rmSync(path, { force: true });
  return debris.length > 0;
}

/** Each fetch that breaks off leaves one, and a fetch that is tried again and again would fill the disk with them. */
export function removePartialPacks(gitDir: string): void {
  const folder = join(gitDir, 'objects/pack');
  const partial = existsSync(folder) ? readdirSync(folder).filter((name) => name.startsWith('tmp_')) : [];
  for (const name of partial) rmSync(join(folder, name), { force: true });
}
