import { dirname } from 'node:path';

import { diffTrees } from './diff.ts';
import { flush } from './files.ts';
import { commitsSince } from './history.ts';
import { EMPTY_TREE } from './objects/object.ts';
import { loosePath } from './objects/read-object.ts';
import { refPath } from './refs/names.ts';
import type { Repository } from './repository.ts';

const MAX_OPEN_FILES = 32;

/**
 * Forces to disk all that `tip` adds to `base`, so that a power cut cannot leave a branch that points at
 * nothing. By default git syncs packs, but not the loose objects of a small push.
 */
export async function flushHistory(repository: Repository, base: string, tip: string): Promise<void> {
  const ids = new Set<string>();

  for (const id of await commitsSince(repository, base, tip)) {
    const { tree, parents } = await repository.commit(id);
    const before = parents[0] === undefined ? EMPTY_TREE : (await repository.commit(parents[0])).tree;

    ids.add(id).add(tree);
    for (const { after } of await diffTrees(repository, before, tree)) {
      if (after) ids.add(after.id);
    }
  }

  const loose = await flushAll([...ids].map((id) => loosePath(repository.gitDir, id)));
  await flushFoldersOf(repository, loose);
}

/**
 * Syncs the folders of objects that this process wrote. Their content is on disk already, but their names may not be.
 */
export function flushNames(repository: Repository, ids: readonly string[]): Promise<void> {
  const paths = ids.map((id) => loosePath(repository.gitDir, id));
  return flushFoldersOf(repository, paths);
}

/** git syncs a ref's file, but not the rename that puts it in place. */
export async function flushRef({ gitDir }: Repository, ref: string): Promise<void> {
  await flush(refPath(gitDir, dirname(ref)));
}

async function flushFoldersOf({ gitDir }: Repository, paths: readonly string[]): Promise<void> {
  await flushAll([...new Set(paths.map((path) => dirname(path))), `${gitDir}/objects`]);
}

/** Syncs the paths, and returns those that exist. */
async function flushAll(paths: readonly string[]): Promise<string[]> {
  const present: string[] = [];

  for (let start = 0; start < paths.length; start += MAX_OPEN_FILES) {
    const batch = paths.slice(start, start + MAX_OPEN_FILES);
    const found = await Promise.all(batch.map((path) => flush(path)));
    present.push(...batch.filter((_, index) => found[index]));
  }
  return present;
}
