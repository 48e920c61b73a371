/** A Git LFS pointer is a small file that stands in a commit for a large one, which it names by its hash. */
import { join } from 'node:path';

import { ObjectTooLargeError } from '../objects/object.ts';
import type { Repository } from '../repository.ts';

const POINTER =
  /^version https:\/\/git-lfs\.github\.com\/spec\/v1\n(?:ext-.*\n)*oid sha256:([0-9a-f]{64})\nsize (\d{1,15})\n/;

/** This is a limit of Git LFS's own client. */
const MAX_POINTER_BYTES = 1024;

/** With these arguments, git lists the entries of its index that `.gitattributes` gives to Git LFS. */
export const LIST_TRACKED = ['ls-files', '--stage', '-z', '--', ':(attr:filter=lfs)'];

export interface Pointer {
  readonly oid: string;
  readonly size: number;
}

export interface LargeFile extends Pointer {
  /** The path's exact bytes, which need not be UTF-8. */
  readonly path: Buffer;
  /** The file's line in the index, as `git update-index --index-info` takes it, in Latin-1. */
  readonly entry: string;
}

/** Returns undefined if the blob is an ordinary file. */
export async function readPointer(repository: Repository, blob: string): Promise<Pointer | undefined> {
  try {
    const [, oid, size] = POINTER.exec((await repository.blob(blob, MAX_POINTER_BYTES)).toString()) ?? [];
    return oid === undefined ? undefined : { oid, size: Number(size) };
  } catch (error) {
    if (error instanceof ObjectTooLargeError) return undefined;
    throw error;
  }
}

export function encodePointer({ oid, size }: Pointer): Buffer {
  return Buffer.from(`version https://git-lfs.github.com/spec/v1\noid sha256:${oid}\nsize ${size}\n`);
}

/** Picks the pointers from the output of `LIST_TRACKED`. A file that was committed whole is left out. */
export async function largeFilesIn(repository: Repository, listing: Buffer): Promise<LargeFile[]> {
  const files: LargeFile[] = [];

  for (const entry of listing.toString('latin1').split('\0')) {
    const [, blob, path = ''] = /^100\d+ (\w+) 0\t(.+)$/s.exec(entry) ?? [];
    const pointer = blob && (await readPointer(repository, blob));
    if (pointer) files.push({ ...pointer, entry, path: Buffer.from(path, 'latin1') });
  }
  return files;
}

/** Returns the folder in which Git LFS keeps a repository's files. */
export function storageOf({ gitDir }: Pick<Repository, 'gitDir'>): string {
  return join(gitDir, 'lfs');
}

export function objectPath(storage: string, { oid }: Pointer): string {
  return join(storage, 'objects', oid.slice(0, 2), oid.slice(2, 4), oid);
}
