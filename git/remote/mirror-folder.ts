/** The folder of one mirror: how it is made, and what a fetch that has failed leaves in it. */
import { createHash } from 'node:crypto';
import * as fs from 'node:fs';
import { dirname, join } from 'node:path';

import { isomorphicGit } from '../isomorphic-git.ts';
import { isObjectId } from '../objects/object.ts';

/** A mirror has this file once its project has had a branch. */
const HAD_BRANCHES = 'sluice-had-branches';

/** git does not always say why it cannot write. With less room than this, the disk is taken to be the cause. */
const MIN_FREE_BYTES = 2 ** 20;

/** Returns a name that is one level deep whatever the project's name holds, and differs for any two projects. */
export function folderNameOf(project: string): string {
  const hash = createHash('sha256').update(project).digest('hex').slice(0, 12);
  return `${project.replace(/[^\w-]+/g, '_').slice(0, 100)}-${hash}.git`;
}

/** The mirror appears whole or not at all, in place of whatever is left of an earlier one. */
export async function createMirror(path: string): Promise<void> {
  fs.mkdirSync(dirname(path), { recursive: true });
  const draft = fs.mkdtempSync(join(dirname(path), '.new-'));
  try {
    await initBare(draft);
    fs.rmSync(path, { recursive: true, force: true });
    fs.renameSync(draft, path);
  } finally {
    fs.rmSync(draft, { recursive: true, force: true });
  }
}

/** Starts no process, which counts when a tenant's first load makes a thousand mirrors. */
async function initBare(gitdir: string): Promise<void> {
  const { init, setConfig } = await isomorphicGit();

  // isomorphic-git's own configuration would tell git that the file system ignores case.
  await init({ fs, gitdir, bare: true, noHooks: true, noConfig: true });
  await setConfig({ fs, gitdir, path: 'core.repositoryformatversion', value: 0 });
  await setConfig({ fs, gitdir, path: 'core.bare', value: true });

  // `git init` sets this on macOS, whose file systems may respell the name of a ref.
  if (process.platform === 'darwin')
    await setConfig({ fs, gitdir, path: 'core.precomposeunicode', value: true });
}

export function hasHadBranches(path: string): boolean {
  return fs.existsSync(join(path, HAD_BRANCHES));
}

export function noteBranches(path: string): void {
  if (!hasHadBranches(path)) fs.writeFileSync(join(path, HAD_BRANCHES), '');
}

export function isDiskFull(folder: string): boolean {
  if (!fs.existsSync(folder)) return false;

  const { bavail, bsize } = fs.statfsSync(folder);
  return bavail * bsize < MIN_FREE_BYTES;
}

/**
 * Removes the locks of a fetch that was killed, and the refs that a power cut has left empty. Only one process writes
 * to a mirror, one fetch at a time, so no lock is in use. Returns true if anything was removed.
 */
export function removeLocksAndDamagedRefs(gitDir: string): boolean {
  const refs = pathsIn(join(gitDir, 'refs'), { recursive: true });
  const isDamaged = (path: string) =>
    fs.statSync(path).isFile() && !isObjectId(fs.readFileSync(path, 'latin1').trim());

  const locks = pathsIn(gitDir).filter((path) => path.endsWith('.lock'));
  const leftovers = [...locks, ...refs.filter((path) => path.endsWith('.lock') || isDamaged(path))];

  for (const path of leftovers) fs.rmSync(path, { force: true });
  return leftovers.length > 0;
}

/** Each fetch that breaks off leaves a partial pack, so a fetch that is retried for long would fill the disk. */
export function removePartialPacks(gitDir: string): void {
  const folder = join(gitDir, 'objects/pack');
  const names = fs.existsSync(folder) ? fs.readdirSync(folder) : [];
  for (const name of names) if (name.startsWith('tmp_')) fs.rmSync(join(folder, name), { force: true });
}

function pathsIn(folder: string, { recursive = false } = {}): string[] {
  return fs.readdirSync(folder, { recursive, encoding: 'utf8' }).map((name) => join(folder, name));
}
