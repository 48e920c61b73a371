/** Works out how much of the disk a cache may take, so that it is never the cause of a full one. */
import { statfs } from 'node:fs/promises';

import { formatSize } from '../../../model/values/size.ts';
import type { EntryRecord } from './entry.ts';

/** A file takes up to this much more on a disk than in an archive. */
const BLOCK_BYTES = 4096;

export const NO_ROOM = 'The disk has too little room.';

/** Returns half of the free space. Some file systems count no blocks, and have no known limit. */
export async function spareBytes(folder: string): Promise<number> {
  const { blocks, bavail, bsize } = await statfs(folder);
  return blocks > 0 ? (bavail * bsize) / 2 : Infinity;
}

export function unpackedBytes({ bytes, files }: Pick<EntryRecord, 'bytes' | 'files'>): number {
  return bytes + files * BLOCK_BYTES;
}

/** Passes an archive on, and throws once it has outgrown its limit or the disk's spare room. */
export async function* bounded(
  archive: AsyncIterable<Buffer>,
  limit: number,
  spare: number,
): AsyncGenerator<Buffer> {
  const remedy = 'Cache less, or raise cache_max_size and disk_limit_per_job.';
  let bytes = 0;

  for await (const chunk of archive) {
    bytes += chunk.length;
    if (bytes > limit)
      throw new Error(`It is larger than the ${formatSize(limit)} that it may take. ${remedy}`);
    if (bytes > spare) throw new Error(NO_ROOM);
    yield chunk;
  }
}
