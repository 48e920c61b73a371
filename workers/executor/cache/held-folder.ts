/**
 * Reaches into a folder that a job can write to, without following a link. Node has no `openat`, but Linux names an
 * open folder under `/proc`, and that name stays right whatever becomes of the path to it. Systems without `/proc` have
 * no sandbox either, so nothing is lost by using the path there.
 */
import { constants, existsSync } from 'node:fs';
import { lstat, open } from 'node:fs/promises';
import type { Stats } from 'node:fs';

import { isAbsent } from '../../../git/files.ts';
import { codeOf } from '../../../model/faults/errors.ts';

const DESCRIPTORS = '/proc/self/fd';
const HAS_DESCRIPTORS = existsSync(DESCRIPTORS);

/** A path's exact bytes as Latin-1 text, since a file's name need not be UTF-8. */
export type RawPath = string;

export function bytesOf(path: RawPath): Buffer {
  return Buffer.from(path, 'latin1');
}

/** Calls `use` with a lasting name of the folder. It does nothing if the path is absent, a file or a link. */
export async function inFolder<Result>(
  path: RawPath,
  use: (held: RawPath) => Promise<Result>,
): Promise<Result | undefined> {
  const flags = constants.O_RDONLY | constants.O_DIRECTORY | constants.O_NOFOLLOW;
  const folder = await open(bytesOf(path), flags).catch(unlessNoFolder);
  if (!folder) return undefined;

  try {
    return await use(HAS_DESCRIPTORS ? `${DESCRIPTORS}/${folder.fd}` : path);
  } finally {
    await folder.close();
  }
}

/** Calls `use` with a lasting name of `path` below `top`. It does nothing unless all on the way there are folders. */
export function atPath<Result>(
  top: RawPath,
  path: RawPath,
  use: (held: RawPath) => Promise<Result>,
): Promise<Result | undefined> {
  const [first, ...rest] = path.split('/');
  return inFolder(top, (held) => {
    const next = `${held}/${first ?? ''}`;
    return rest.length === 0 ? use(next) : atPath(next, rest.join('/'), use);
  });
}

/** Describes the file or link itself, if there is one. */
export function statsOf(path: RawPath): Promise<Stats | undefined> {
  return lstat(bytesOf(path)).catch(unlessNoFolder);
}

function unlessNoFolder(error: unknown): undefined {
  if (isAbsent(error) || codeOf(error) === 'ELOOP') return undefined;
  throw error;
}
