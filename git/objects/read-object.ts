import { accessSync, constants, readFileSync, statSync } from 'node:fs';
import { inflateSync } from 'node:zlib';

import { listFolder, unlessAbsent } from '../files.ts';
import { CoprocessPool } from '../process/coprocess-pool.ts';
import { isObjectType, ObjectTooLargeError, type GitObject } from './object.ts';

/** Larger objects are left to git, so that inflating them does not hold up the event loop. */
const MAX_INFLATED_HERE_BYTES = 2 ** 20;

const readers = new CoprocessPool(['cat-file', '--batch']);

export function loosePath(gitDir: string, id: string): string {
  return `${gitDir}/objects/${id.slice(0, 2)}/${id.slice(2)}`;
}

/**
 * Reads a small loose object in this process, and any other through `git cat-file`. isomorphic-git would take six times
 * as long for a loose object, inflate it with no limit, and read a whole pack into memory.
 */
export async function readObject(
  gitDir: string,
  id: string,
  maxBytes: number,
): Promise<GitObject | undefined> {
  const object = readLoose(gitDir, id) ?? (await askGit(gitDir, id, maxBytes));
  if (object && object.content.length > maxBytes) throw new ObjectTooLargeError(id, maxBytes);
  return object;
}

export function releaseReader(gitDir: string): Promise<void> {
  return readers.release(gitDir);
}

function readLoose(gitDir: string, id: string): GitObject | undefined {
  const path = loosePath(gitDir, id);
  try {
    const stats = statSync(path, { throwIfNoEntry: false });
    if (!stats || stats.size > MAX_INFLATED_HERE_BYTES) return undefined;

    const bytes = inflateSync(readFileSync(path), { maxOutputLength: MAX_INFLATED_HERE_BYTES });
    const type = bytes.toString('latin1', 0, bytes.indexOf(' '));
    // The content is copied, because a view would keep zlib's whole buffer alive in a cache.
    const content = Buffer.from(bytes.subarray(bytes.indexOf(0) + 1));
    return isObjectType(type) ? { type, content } : undefined;
  } catch {
    // The object has just been packed, or is too large, or is damaged. git knows what to do in each case.
    return undefined;
  }
}

/** git also calls an object missing when it may not read the file that holds it. */
function assertMayRead(gitDir: string, id: string): void {
  const folder = `${gitDir}/objects/pack`;
  const packs = listFolder(folder).filter(({ name }) => /^pack-.*\.(pack|idx)$/.test(name));

  for (const path of [loosePath(gitDir, id), ...packs.map(({ name }) => `${folder}/${name}`)]) {
    unlessAbsent(() => accessSync(path, constants.R_OK));
  }
}

function askGit(gitDir: string, id: string, maxBytes: number): Promise<GitObject | undefined> {
  return readers.use(gitDir, async (git) => {
    git.send(`${id}\n`);
    const [, type, size] = (await git.readLine()).split(' ');

    if (!isObjectType(type)) {
      assertMayRead(gitDir, id);
      return undefined;
    }
    if (Number(size) > maxBytes) throw new ObjectTooLargeError(id, maxBytes);

    const contentAndNewline = await git.readBytes(Number(size) + 1);
    return { type, content: contentAndNewline.subarray(0, -1) };
  });
}
