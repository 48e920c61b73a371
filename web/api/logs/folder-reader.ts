/** Reads the logs that are stored on this machine. */
import { opendir, readFile, realpath } from 'node:fs/promises';
import { join } from 'node:path';
import { MAX_LOG_PIECE_BYTES, ownerFileOf, type LogReader } from '../../../model/builds/logs.ts';
import { openInside, type OpenedFile } from './open-inside.ts';

export const MAX_LISTED = 1000;

export function isBuildId(text: string): boolean {
  return /^\w[\w.-]{0,99}$/.test(text);
}

/** Makes a reader for `logFolder`, which holds a folder for each build, named by its uuid. */
export function folderReader(logFolder: string, isRunningHere: (build: string) => boolean): LogReader {
  return async ({ tenant, build, path, start, length }) => {
    if (!isBuildId(build)) return undefined;

    const isRunning = isRunningHere(build);
    const owner = await readFile(join(logFolder, ownerFileOf(build)), 'utf8').catch(() => '');
    if (owner === '' && isRunning) return { kind: 'missing', isRunning };
    if (owner !== tenant) return undefined;

    const found = await openInside(join(await realpath(logFolder), build), path);
    if (!found) return { kind: 'missing', isRunning };

    try {
      if (!found.stats.isFile()) return { kind: 'folder', names: await namesIn(found) };

      const { size } = found.stats;
      const bytes = Buffer.alloc(Math.max(0, Math.min(length, size - start, MAX_LOG_PIECE_BYTES)));
      const { bytesRead } = await found.handle.read(bytes, 0, bytes.length, Math.min(start, size));
      return { kind: 'file', size, bytes: bytes.subarray(0, bytesRead), isRunning };
    } finally {
      await found.handle.close();
    }
  };
}

/** Lists at most `MAX_LISTED + 1` names. The extra name tells the caller that the list was cut. */
async function namesIn(folder: OpenedFile): Promise<string[]> {
  const names: string[] = [];
  for await (const entry of await opendir(folder.path)) {
    if (names.push(entry.name + (entry.isDirectory() ? '/' : '')) > MAX_LISTED) break;
  }
  return names;
}
