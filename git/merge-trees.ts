import { withAttributes } from './attributes.ts';
import { EMPTY_TREE, isObjectId } from './objects/object.ts';
import { FOLDER_MODE, type TreeEntry } from './objects/tree.ts';
import { GitError, runGit } from './process/command.ts';
import type { Repository } from './repository.ts';

/** These are git's defaults, given so that no repository's own configuration changes a result. */
const MERGE_SETTINGS = [
  'merge.renames=true',
  'merge.renameLimit=7000',
  'merge.renormalize=false',
  'merge.default=text',
];

export type TreeMerge = { readonly tree: string } | { readonly conflicts: readonly string[] };

export interface MergeSides {
  readonly base: string;
  readonly ours: string;
  readonly theirs: string;
}

/**
 * Merges trees whose sides touched different paths, which is most merges, and gives what git would give.
 * Anything else is left to git: even the same deletion on both sides may be half of two different renames.
 */
export async function mergeDisjoint(repository: Repository, sides: MergeSides): Promise<string | undefined> {
  if (sides.ours === sides.base) return sides.theirs;
  if (sides.theirs === sides.base) return sides.ours;

  const base = await repository.tree(sides.base);
  const ours = await repository.tree(sides.ours);
  const theirs = await repository.tree(sides.theirs);
  const edits = new Map<string, Pick<TreeEntry, 'mode' | 'id'> | undefined>();

  for (const name of base.differences(theirs)) {
    const [old, mine, wanted] = [base.find(name), ours.find(name), theirs.find(name)];

    if (mine?.id === old?.id && mine?.mode === old?.mode) {
      edits.set(name, wanted);
    } else if (mine?.type === 'folder' && wanted?.type === 'folder' && (!old || old.type === 'folder')) {
      const folders = { base: old?.id ?? EMPTY_TREE, ours: mine.id, theirs: wanted.id };
      const id = await mergeDisjoint(repository, folders);
      if (id === undefined) return undefined;
      edits.set(name, id === EMPTY_TREE ? undefined : { mode: FOLDER_MODE, id });
    } else {
      return undefined;
    }
  }
  return repository.writeTree(ours.edited(edits));
}

/** Merges two commits with git's `ort` strategy. isomorphic-git's `merge` corrupts bytes and ignores renames. */
export async function mergeWithGit(
  repository: Repository,
  ours: string,
  theirs: string,
  { followFolders = true } = {},
): Promise<TreeMerge> {
  const settings = [...MERGE_SETTINGS, `merge.directoryRenames=${followFolders ? 'conflict' : 'false'}`];
  const command = ['merge-tree', '--write-tree', '--name-only', '--no-messages', '-z', ours, theirs];
  const args = [...settings.flatMap((setting) => ['-c', setting]), ...command];
  const { gitDir } = repository;

  const { status, stdout, stderr } = await withAttributes(repository, ours, theirs, (workTree) => {
    const place = workTree === undefined ? [] : [`--work-tree=${workTree}`];
    return runGit([...place, ...args], { gitDir, cwd: workTree ?? gitDir, accept: [1] });
  });

  const [tree = '', ...conflicts] = stdout.toString().split('\0');
  // A file that git could not read or write is no conflict.
  if (!isObjectId(tree) || /^(error|fatal):/m.test(stderr))
    throw new GitError(`git merge-tree failed: ${stderr.trim()}`);
  return status === 0 ? { tree } : { conflicts: conflicts.filter((path) => path !== '') };
}
