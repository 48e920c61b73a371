/**
 * A build's folder. A step can write only to `work/`, so nothing outside it can have been made a link.
 *
 *     work/                 the job's own, and its HOME
 *       src/<hostname>/<project>/
 *       logs/  tmp/  return.json  results.json
 *     trusted/<n>/          checkouts that playbooks, roles and scripts are read from
 *     untrusted/<n>/
 *     steps/<n>/            what one step is given
 *     inputs/<job>/         the outputs of the jobs before this one
 *     network/  ansible/  known_hosts
 */
import { execFile } from 'node:child_process';
import { existsSync, mkdirSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';

import { checkOut } from '../../../git/checkout.ts';
import { messageOf, UserError } from '../../../model/faults/errors.ts';
import type { ProjectState } from './project-state.ts';

const CHECKOUTS_AT_ONCE = 4;

/** Git says this of a commit that no workspace could hold. Any other failure may be the executor's fault. */
const UNFIT_PATH = /invalid path|file name too long/i;

/** This script removes the folder `$1`. Some tools, such as Go's, leave folders that their owner may not write to. */
export const REMOVE = 'rm -rf -- "$1" 2>/dev/null || { chmod -R u+rwx -- "$1"; rm -rf -- "$1"; }';

export interface Workspace {
  readonly root: string;
  readonly work: string;
  readonly src: string;
  readonly logs: string;
  readonly tmp: string;
  readonly inputs: string;
  readonly returnFile: string;
  readonly resultsFile: string;
  readonly inventoryFile: string;
  readonly ansibleLibrary: string;
  readonly ansibleFacts: string;
  readonly knownHosts: string;
  readonly homeKnownHosts: string;
  /** A second folder, for secrets and sockets. It exists only once `memoryPath` has been called. */
  readonly memory: string;
}

export function workspaceAt(workDir: string, runName: string, attempt: string): Workspace {
  const root = join(workDir, runName, attempt);
  const work = join(root, 'work');
  return {
    root,
    work,
    src: join(work, 'src'),
    logs: join(work, 'logs'),
    tmp: join(work, 'tmp'),
    inputs: join(root, 'inputs'),
    returnFile: join(work, 'return.json'),
    resultsFile: join(work, 'results.json'),
    inventoryFile: join(root, 'ansible/inventory.yaml'),
    ansibleLibrary: join(root, 'ansible/library'),
    ansibleFacts: join(root, 'ansible/facts'),
    knownHosts: join(root, 'known_hosts'),
    homeKnownHosts: join(work, '.ssh/known_hosts'),
    memory: join(memoryFolderOf(runName), attempt.slice(0, 16)),
  };
}

export function memoryFolderOf(runName: string): string {
  return join(existsSync('/dev/shm') ? '/dev/shm' : tmpdir(), `sluice-${runName}`);
}

export function memoryPath({ memory }: Workspace, name: string): string {
  mkdirSync(memory, { recursive: true, mode: 0o700 });
  return join(memory, name);
}

export async function fillWorkspace(
  workspace: Workspace,
  projects: readonly ProjectState[],
  signal: AbortSignal,
): Promise<void> {
  checkFolders(projects.map(({ folder }) => folder));
  for (const folder of [workspace.logs, workspace.tmp]) mkdirSync(folder, { recursive: true });

  for (let start = 0; start < projects.length; start += CHECKOUTS_AT_ONCE) {
    const batch = projects.slice(start, start + CHECKOUTS_AT_ONCE);
    // All checkouts must end before a failure is thrown, or one could go on writing to a removed workspace.
    const results = await Promise.allSettled(batch.map((state) => checkOutProject(workspace, state, signal)));
    for (const result of results) if (result.status === 'rejected') throw result.reason;
  }
}

/** Removes a folder in a separate process, so that a huge tree does not occupy the node's threads. */
export async function removeTree(folder: string): Promise<void> {
  if (existsSync(folder)) await promisify(execFile)('/bin/sh', ['-c', REMOVE, 'sh', folder]);
}

async function checkOutProject({ src }: Workspace, state: ProjectState, signal: AbortSignal): Promise<void> {
  const { project, repository, folder, commit } = state;
  try {
    await checkOut(repository, join(src, folder), state, signal);
  } catch (error) {
    const message = `${project.project} cannot be checked out at ${commit}: ${messageOf(error)}`;
    throw UNFIT_PATH.test(messageOf(error)) ? new UserError(message) : new Error(message, { cause: error });
  }
}

function checkFolders(names: readonly string[]): void {
  for (const [index, name] of names.entries()) {
    if (name.split('/').some((part) => ['', '.', '..'].includes(part))) {
      throw new UserError(
        `The project ${name} cannot be checked out, because its name is no folder. Rename it.`,
      );
    }

    const outer = names.find((other, at) => at !== index && `${name}/`.startsWith(`${other}/`));
    if (outer !== undefined) {
      throw new UserError(
        `The checkouts src/${outer} and src/${name} would overlap. Set the job's workspace-scheme to unique.`,
      );
    }
  }
}
