/** Tells whether a disk is full. */
import { statfsSync } from 'node:fs';

import { Unavailable } from '../../../model/faults/failure.ts';

/** A disk with less than this free counts as full, since a program whose write has failed may remove its file. */
const MIN_FREE_BYTES = 2 ** 20;

/** @throws Unavailable if one of the folders is on a full disk. */
export function assertRoom(folders: readonly string[]): void {
  const full = folders.find(isFull);
  if (full !== undefined) throw new Unavailable(`The executor's disk is full. Make room for ${full}.`);
}

/** Some file systems count no blocks or no files, and give zero for all. */
export function isFull(folder: string): boolean {
  try {
    const { blocks, bavail, bsize, files, ffree } = statfsSync(folder);
    return (blocks > 0 && bavail * bsize < MIN_FREE_BYTES) || (files > 0 && ffree === 0);
  } catch {
    // A folder that has gone is made again, and whatever else is wrong shows then.
    return false;
  }
}
