/** Finds the scripts of a job, and says how each is run. */
import { existsSync, realpathSync, statSync } from 'node:fs';
import { join, sep } from 'node:path';

import type { Sources } from '../../drivers/source.ts';
import { checkOut } from '../../git/checkout.ts';
import { projectKey } from '../../model/change.ts';
import { UserError } from '../../model/errors.ts';
import type { Playbook } from '../../model/job.ts';
import type { BuildContext } from '../../model/work.ts';
import { sourceOf } from '../source/sources.ts';
import { pinnedBranches, type ProjectState } from './project-state.ts';
import { isSame } from './wanted-projects.ts';
import type { Workspace } from './workspace.ts';

const YAML = ['.yaml', '.yml'];

export interface Step {
  /** For people, such as `ci/test.sh of org/app`. */
  readonly name: string;
  readonly command: readonly string[];
  /** How far down the job's inheritance it was named. */
  readonly level: number;
  /** Whether it is a `post-run` step that a cancel does not skip. */
  readonly isCleanup: boolean;
}

export interface ScriptPlaces {
  readonly sources: Sources;
  readonly context: BuildContext;
  readonly workspace: Workspace;
  readonly projects: readonly ProjectState[];
  readonly signal: AbortSignal;
}

export function checkIsScript(playbook: Playbook): void {
  if (YAML.some((end) => playbook.path.toLowerCase().endsWith(end))) throw notAScript(playbook);
}

export class ScriptFinder {
  readonly #places: ScriptPlaces;
  /** By trust, project and branch, so that all the steps from one branch see the same commit. */
  readonly #folders = new Map<string, string>();

  constructor(places: ScriptPlaces) {
    this.#places = places;
  }

  async find(playbooks: readonly Playbook[]): Promise<Step[]> {
    const steps: Step[] = [];

    for (const playbook of playbooks) {
      const key = JSON.stringify([playbook.trusted, projectKey(playbook.project), playbook.branch]);
      const folder = this.#folders.get(key) ?? (await this.#provide(playbook));
      this.#folders.set(key, folder);

      const { level = 0, cleanup = false } = playbook;
      steps.push({
        name: nameOf(playbook),
        command: commandFor(playbook, folder),
        level,
        isCleanup: cleanup,
      });
    }
    return steps;
  }

  async #provide({ project, branch, trusted }: Playbook): Promise<string> {
    const { sources, context, workspace, projects, signal } = this.#places;

    // An untrusted script runs where the job's checkout has it, so paths relative to it lead to that checkout.
    const shared = projects.find((state) => isSame(state.project, project) && state.branch === branch);
    if (shared && !trusted) return join(workspace.src, shared.folder);

    const source = sourceOf(sources, project.connection);
    const pinned = trusted ? undefined : pinnedBranches(context, project).get(branch);
    const commit = pinned ?? (await source.tip(project.project, branch));
    if (commit === undefined) {
      throw new UserError(
        `The job has scripts in the branch ${branch} of ${project.project}, which no longer exists. ` +
          'Restore the branch, or test the change again.',
      );
    }

    const folder = join(workspace.root, trusted ? 'trusted' : 'untrusted', String(this.#folders.size));
    await checkOut(
      await source.repository(project.project, [commit]),
      folder,
      { commit, refs: new Map() },
      signal,
    );
    return folder;
  }
}

function commandFor(playbook: Playbook, folder: string): string[] {
  const path = join(folder, playbook.path);
  const stats = existsSync(path) ? statSync(path) : undefined;

  if (!stats?.isFile()) {
    // Old configuration names a playbook without its extension.
    if (YAML.some((end) => existsSync(path + end))) throw notAScript(playbook);

    const advice = playbook.trusted ? 'Merge it first: a trusted script is read from there' : 'Add it';
    throw new UserError(
      `There is no script ${nameOf(playbook)} in the branch ${playbook.branch}. ${advice}. Or correct the job's path.`,
    );
  }
  if (!realpathSync(path).startsWith(realpathSync(folder) + sep)) {
    throw new UserError(
      `The script ${nameOf(playbook)} leads out of its repository. Put the file itself there.`,
    );
  }
  return stats.mode & 0o100 ? [path] : ['/bin/sh', path];
}

function notAScript(playbook: Playbook): UserError {
  return new UserError(
    `${nameOf(playbook)} is an Ansible playbook, and this executor runs scripts only. ` +
      'Name a script instead, such as ci/test.sh.',
  );
}

function nameOf({ path, project }: Playbook): string {
  return `${path} of ${project.project}`;
}
