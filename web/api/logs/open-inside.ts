import { constants, type Stats } from 'node:fs';
import { open, realpath, type FileHandle } from 'node:fs/promises';
import { join, sep } from 'node:path';

export interface OpenedFile {
  /** The caller must close this handle. */
  readonly handle: FileHandle;
  readonly stats: Stats;
  /** On Linux, this path keeps naming the opened file even if a job swaps the original. */
  readonly path: string;
}

/**
 * Opens a file or folder if it exists and really lies inside `folder`, which must be a real path. A running job owns
 * the folder's contents, and can replace any of them with a symbolic link at any moment.
 */
export async function openInside(folder: string, path: string): Promise<OpenedFile | undefined> {
  const isInside = (real: string) => real === folder || real.startsWith(folder + sep);
  let handle: FileHandle | undefined;

  try {
    const resolved = await realpath(join(folder, path));
    if (!isInside(resolved)) return undefined;

    // Without O_NONBLOCK, opening a named pipe would wait for ever.
    handle = await open(resolved, constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK);

    // Linux reveals which file was really opened, so a swap after the check above cannot go unnoticed.
    const opened = process.platform === 'linux' ? `/proc/self/fd/${handle.fd}` : resolved;
    const stats = await handle.stat();
    if (isInside(await realpath(opened)) && (stats.isFile() || stats.isDirectory())) {
      return { handle, stats, path: opened };
    }
  } catch {
    // The path is missing, unreadable, invalid or a loop of links, so there is nothing to serve.
  }

  await handle?.close();
  return undefined;
}
