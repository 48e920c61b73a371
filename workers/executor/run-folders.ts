/**
 * Each run of an executor keeps its workspaces in one folder. The marks of its processes begin with that folder's name.
 */
import { randomBytes } from 'node:crypto';
import { readdir } from 'node:fs/promises';
import { join } from 'node:path';

import { killMarked } from './processes/marked-processes.ts';
import { memoryFolderOf, removeTree } from './workspace/workspace.ts';

const RUN_NAME = /^run-[0-9a-f]{12}$/;

export function newRunName(): string {
  return `run-${randomBytes(6).toString('hex')}`;
}

/** Kills the processes and removes the folders that earlier runs left. Nothing else in `workDir` is touched. */
export async function clearLeftovers(workDir: string, ownRun: string): Promise<void> {
  const earlier = (await readdir(workDir)).filter((name) => RUN_NAME.test(name) && name !== ownRun);

  // The steps' watchdogs have done this already, unless they were killed too.
  for (const run of earlier) await killMarked({ mark: `${run}:` });
  for (const run of earlier) await removeRun(workDir, run);
}

export async function removeRun(workDir: string, run: string): Promise<void> {
  await removeTree(memoryFolderOf(run));
  await removeTree(join(workDir, run));
}
