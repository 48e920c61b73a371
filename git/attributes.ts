import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

import { diffTrees } from './diff.ts';
import { ObjectTooLargeError } from './objects/object.ts';
import type { Repository } from './repository.ts';

const NAME = '.gitattributes';
const MAX_FILE_BYTES = 2 ** 20;
const MAX_FILES = 100;

/**
 * git 2.39 reads attributes such as `merge=union` only from a work tree. This gives the task a temporary work tree with
 * only the attribute files that `ours` has where the commits differ, or undefined if there are no such files.
 */
export async function withAttributes<Result>(
  repository: Repository,
  ours: string,
  theirs: string,
  task: (workTree: string | undefined) => Promise<Result>,
): Promise<Result> {
  const files = await attributeFiles(repository, ours, theirs);
  if (files.size === 0) return task(undefined);

  const workTree = mkdtempSync(join(tmpdir(), 'sluice-attributes-'));
  try {
    for (const [folder, content] of files) {
      mkdirSync(join(workTree, folder), { recursive: true });
      writeFileSync(join(workTree, folder, NAME), content);
    }
    return await task(workTree);
  } finally {
    rmSync(workTree, { recursive: true, force: true });
  }
}

/** Returns the content of each attribute file, by its folder. */
async function attributeFiles(
  repository: Repository,
  ours: string,
  theirs: string,
): Promise<Map<string, Buffer>> {
  const from = (await repository.commit(ours)).tree;
  const differences = await diffTrees(repository, from, (await repository.commit(theirs)).tree);
  const folders = differences.filter(({ before }) => before?.type === 'folder').map(({ path }) => path);

  const files = new Map<string, Buffer>();
  for (const folder of ['', ...folders]) {
    // A tree can hold names that would lead out of the work tree.
    if (folder.split('/').includes('..') || files.size >= MAX_FILES) continue;

    const path = `${folder}/${NAME}`;
    const content = await repository.file(ours, path, MAX_FILE_BYTES).catch((error: unknown) => {
      if (!(error instanceof ObjectTooLargeError)) throw error;
    });
    if (content) files.set(folder, content);
  }
  return files;
}
