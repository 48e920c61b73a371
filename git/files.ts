import { readdirSync, readFileSync, type Dirent, type PathLike } from 'node:fs';
import { open } from 'node:fs/promises';

import { codeOf } from '../model/errors.ts';

// Refs and loose objects are tiny, and reading one synchronously takes less of the event loop's time
// than handing it to the thread pool would.

export function isAbsent(error: unknown): boolean {
  return ['ENOENT', 'ENOTDIR', 'EISDIR', 'ENAMETOOLONG'].includes(codeOf(error) ?? '');
}

/** What `read` gives, or nothing if the path that it reads is not there. */
export function unlessAbsent<Value>(read: () => Value): Value | undefined {
  try {
    return read();
  } catch (error) {
    if (isAbsent(error)) return undefined;
    throw error;
  }
}

export function readText(path: string): string | undefined {
  return unlessAbsent(() => readFileSync(path, 'utf8'));
}

export function listFolder(path: string): Dirent[] {
  return unlessAbsent(() => readdirSync(path, { withFileTypes: true })) ?? [];
}

/** Forces a file or folder to disk, and says whether it was there. */
export async function flush(path: PathLike): Promise<boolean> {
  try {
    const file = await open(path, 'r');
    await file.sync().finally(() => file.close());
    return true;
  } catch (error) {
    if (isAbsent(error)) return false;
    throw error;
  }
}
