import { closeSync, fsync, openSync, readdirSync, readFileSync, statSync } from 'node:fs';
import type { Dirent, PathLike } from 'node:fs';
import { promisify } from 'node:util';

import { codeOf } from '../model/faults/errors.ts';

// Refs and loose objects are tiny, and reading one synchronously takes less of the event loop's time
// than handing it to the thread pool would.

export const syncFile = promisify(fsync);

export function isAbsent(error: unknown): boolean {
  return ['ENOENT', 'ENOTDIR', 'EISDIR', 'ENAMETOOLONG'].includes(codeOf(error) ?? '');
}

/** Returns what `read` returns, or undefined if the path that it reads does not exist. */
export function unlessAbsent<Value>(read: () => Value): Value | undefined {
  try {
    return read();
  } catch (error) {
    if (isAbsent(error)) return undefined;
    throw error;
  }
}

/** Checking first is much cheaper than catching the error, and many refs are looked up that do not exist. */
export function readIfThere(path: PathLike): Buffer | undefined {
  return unlessAbsent(() => statSync(path, { throwIfNoEntry: false }) && readFileSync(path));
}

export function readText(path: string): string | undefined {
  return readIfThere(path)?.toString();
}

export function listFolder(path: string): Dirent[] {
  return unlessAbsent(() => readdirSync(path, { withFileTypes: true })) ?? [];
}

/** Forces a file or folder to disk, and returns false if it does not exist. */
export async function flush(path: PathLike): Promise<boolean> {
  const file = unlessAbsent(() => openSync(path, 'r'));
  if (file === undefined) return false;

  await syncFile(file).finally(() => closeSync(file));
  return true;
}
