import { constants, type Stats } from 'node:fs';
import { type FileHandle, open, realpath } from 'node:fs/promises';
import { join, sep } from 'node:path';

export interface Confined {
  /** The caller closes it. */
  readonly handle: FileHandle;
  readonly stats: Stats;
  /** A path that names what was opened. */
  readonly path: string;
}

/**
 * Opens a file or folder, if it exists and really lies inside `folder`, which must be a real path.
 * A running job owns what is in there, and can put a link in the place of anything at any moment.
 */
export async function openInside(folder: string, path: string): Promise<Confined | undefined> {
  const isInside = (real: string) => real === folder || real.startsWith(folder + sep);
  let handle: FileHandle | undefined;

  try {
    const resolved = await realpath(join(folder, path));
    if (!isInside(resolved)) return undefined;

    // Without O_NONBLOCK, opening a named pipe would wait for ever.
    handle = await open(resolved, constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK);

    // Linux can tell what was opened, which no swap since the first look can disguise.
    const opened = process.platform === 'linux' ? `/proc/self/fd/${handle.fd}` : resolved;
    const stats = await handle.stat();
    if (isInside(await realpath(opened)) && (stats.isFile() || stats.isDirectory())) {
      return { handle, stats, path: opened };
    }
  } catch {
    // Missing, unreadable, a loop of links, or no valid path: none of them can be served.
  }

  await handle?.close();
  return undefined;
}
