/**
 * Each run of an executor keeps its workspaces in one folder. The marks of its processes begin with that folder's name.
 */
import { randomBytes } from 'node:crypto';
import { existsSync, writeFileSync } from 'node:fs';
import { readdir } from 'node:fs/promises';
import { join } from 'node:path';

import type { ContainerSettings } from '../../config/site/containers.ts';
import { removeContainersOf } from './containers/leftovers.ts';
import { killMarked } from './processes/marked-processes.ts';
import { memoryFolderOf, removeTree } from './workspace/workspace.ts';

const RUN_NAME = /^run-[0-9a-f]{12}$/;

/** No attempt has this name. */
const CONTAINERS_MARK = '.containers';

export function newRunName(): string {
  return `run-${randomBytes(6).toString('hex')}`;
}

/** Kills the processes and removes the containers and folders that earlier runs left. Nothing else in `workDir` is touched. */
export async function clearLeftovers(
  workDir: string,
  ownRun: string,
  containers?: ContainerSettings,
): Promise<void> {
  const earlier = (await readdir(workDir)).filter((name) => RUN_NAME.test(name) && name !== ownRun);

  // The steps' watchdogs have done this already, unless they were killed too.
  for (const run of earlier) await killMarked({ mark: `${run}:` });
  for (const run of earlier) {
    // The folder is the record of the run, so it stays until the run's containers are known to be gone.
    if (existsSync(join(workDir, run, CONTAINERS_MARK))) await removeContainersOf(run, containers);
    await removeRun(workDir, run);
  }
}

/** Records that a run has containers. An executor whose jobs use none never calls an engine. */
export function markContainers(workDir: string, run: string): void {
  writeFileSync(join(workDir, run, CONTAINERS_MARK), '');
}

export async function removeRun(workDir: string, run: string): Promise<void> {
  await removeTree(memoryFolderOf(run));
  await removeTree(join(workDir, run));
}
