import { EMPTY_TREE } from './objects/object.ts';
import type { TreeEntry } from './objects/tree.ts';
import { GitError } from './process/command.ts';
import type { Repository } from './repository.ts';

/** A few small trees that name each other many times can describe billions of paths. */
const MAX_DIFFERENCES = 1_000_000;

export interface Difference {
  readonly path: string;
  readonly before: TreeEntry | undefined;
  readonly after: TreeEntry | undefined;
}

export class TooManyDifferencesError extends GitError {
  override name = 'TooManyDifferencesError';
}

/** Every entry that differs between two trees, folders included. A rename is a removal and an addition. */
export async function diffTrees(repository: Repository, from: string, to: string): Promise<Difference[]> {
  const differences: Difference[] = [];
  const folders = [{ prefix: '', from, to }];

  for (const folder of folders) {
    const oldTree = await repository.tree(folder.from);
    const newTree = await repository.tree(folder.to);

    for (const rawName of oldTree.differences(newTree)) {
      const before = oldTree.find(rawName);
      const after = newTree.find(rawName);
      const path = folder.prefix + ((before ?? after)?.name ?? '');

      differences.push({ path, before, after });
      if (folderId(before) !== folderId(after)) {
        folders.push({ prefix: `${path}/`, from: folderId(before), to: folderId(after) });
      }
    }
    if (differences.length > MAX_DIFFERENCES) {
      throw new TooManyDifferencesError(`It changes more than ${MAX_DIFFERENCES} paths. Split it up.`);
    }
  }
  return differences;
}

/** The sorted paths of the files that differ between two commits. */
export async function changedFiles(repository: Repository, from: string, to: string): Promise<string[]> {
  const before = await repository.commit(from);
  const after = await repository.commit(to);
  const differences = await diffTrees(repository, before.tree, after.tree);

  return differences
    .filter((difference) => isLeaf(difference.before) || isLeaf(difference.after))
    .map(({ path }) => path)
    .sort();
}

/** True for a file, a symbolic link or a submodule. */
export function isLeaf(entry: TreeEntry | undefined): boolean {
  return entry !== undefined && entry.type !== 'folder';
}

function folderId(entry: TreeEntry | undefined): string {
  return entry?.type === 'folder' ? entry.id : EMPTY_TREE;
}
