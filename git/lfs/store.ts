/** Keeps the Git LFS objects of a remote project beside its mirror, where no job can see them. */
import { readdir, rm, stat, utimes } from 'node:fs/promises';
import { join } from 'node:path';

import { isAbsent } from '../files.ts';
import { KeyedQueue } from '../keyed-queue.ts';
import { RemoteError, type GitRemote } from '../remote/remote.ts';
import type { Repository } from '../repository.ts';
import { download } from './download.ts';
import { NoLfsServer } from './faults.ts';
import { objectPath, storageOf, type Pointer } from './pointers.ts';

/** Beyond this size, a project's store loses the objects that were used longest ago. */
const MAX_STORE_BYTES = 10 * 2 ** 30;

/** A repository that may have objects: the project itself, or the fork of a change. */
export interface ObjectOrigin {
  /** The name of the fork. The project itself has none. */
  readonly fork?: string;
  readonly remote: () => GitRemote | Promise<GitRemote>;
}

/** The file that holds each object, by its hash. An object that was not found has no entry. */
export type FoundObjects = ReadonlyMap<string, string>;

export class LfsStores {
  readonly #maxBytes: number;
  readonly #downloads = new KeyedQueue();

  constructor(maxBytes = MAX_STORE_BYTES) {
    this.#maxBytes = maxBytes;
  }

  /** Asks the origins in turn, until every object is here. It contacts none for an object that it has kept. */
  async provide(
    mirror: Repository,
    origins: AsyncIterable<ObjectOrigin>,
    pointers: readonly Pointer[],
    signal: AbortSignal,
  ): Promise<FoundObjects> {
    const root = storageOf(mirror);
    const found = new Map<string, string>();
    let missing = pointers;

    for await (const origin of origins) {
      // A fork's objects are kept apart, or they would hide from a later change that the project lacks them.
      const storage = origin.fork === undefined ? root : join(root, 'forks', encodeURIComponent(origin.fork));
      const takeKept = async () => (missing = await takeFrom(storage, missing, found));

      if ((await takeKept()).length === 0) break;
      await this.#downloads.run(root, async () => {
        // Another build may have fetched them while this one waited.
        if ((await takeKept()).length === 0) return;
        try {
          await downloadFrom(origin, storage, missing, signal);
        } finally {
          await takeKept();
          await trim(root, this.#maxBytes, new Set(found.values()));
        }
      });
      if (missing.length === 0) break;
    }
    return found;
  }
}

/** Adds to `found` the objects that the storage has, marks them as used, and returns the others. */
async function takeFrom(
  storage: string,
  pointers: readonly Pointer[],
  found: Map<string, string>,
): Promise<Pointer[]> {
  const now = new Date();
  const missing: Pointer[] = [];

  for (const pointer of pointers) {
    const path = objectPath(storage, pointer);
    try {
      await utimes(path, now, now);
      found.set(pointer.oid, path);
    } catch (error) {
      if (!isAbsent(error)) throw error;
      missing.push(pointer);
    }
  }
  return missing;
}

async function downloadFrom(
  { fork, remote }: ObjectOrigin,
  storage: string,
  pointers: readonly Pointer[],
  signal: AbortSignal,
): Promise<void> {
  try {
    await download(await remote(), storage, pointers, signal);
  } catch (error) {
    // A private fork is its owner's choice, and no fault of the connection.
    const isHidden =
      error instanceof NoLfsServer || (error instanceof RemoteError && error.fault === 'denied');
    if (fork === undefined || !isHidden) throw error;
  }
}

/** Every file counts, so that what an interrupted download has left goes too. */
async function trim(root: string, maxBytes: number, spared: ReadonlySet<string>): Promise<void> {
  const files = [];
  for (const entry of await readdir(root, { recursive: true, withFileTypes: true })) {
    const path = join(entry.parentPath, entry.name);
    const stats = entry.isFile() ? await stat(path).catch(() => undefined) : undefined;
    if (stats) files.push({ path, size: stats.size, usedAtMs: stats.mtimeMs });
  }

  let bytes = files.reduce((sum, { size }) => sum + size, 0);
  for (const { path, size } of files.sort((a, b) => a.usedAtMs - b.usedAtMs)) {
    if (bytes <= maxBytes) return;
    if (spared.has(path)) continue;
    await rm(path, { force: true });
    bytes -= size;
  }
}
