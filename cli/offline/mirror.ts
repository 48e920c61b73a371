/** Reads projects from repositories on this machine, in place of their forges. */
import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';

import type { ForgeBranches } from '../../config/tenant/branches.ts';
import type { ProjectSettings, TenantSettings } from '../../config/tenant/settings.ts';
import { Repository } from '../../git/repository.ts';
import { projectKey, type ProjectId } from '../../model/change.ts';
import { UserError } from '../../model/faults/errors.ts';
import type { LoadedSite } from '../../node/site.ts';
import type { Forges } from '../../workers/freezer/snapshots/read-projects.ts';

const NO_BRANCHES: ForgeBranches = { defaultBranch: 'master', tips: new Map() };

export class Mirror implements Forges {
  /** The folder of each connection's repositories. Without `--mirror`, only a local connection has one. */
  readonly #roots = new Map<string, string>();
  readonly #opened = new Map<string, Repository | undefined>();
  readonly #replaced = new Map<string, Repository>();

  constructor({ connections, drivers }: LoadedSite, folder: string | undefined) {
    if (folder !== undefined && !existsSync(folder)) {
      throw new UserError(
        `There is no folder ${folder}. Give --mirror the folder that holds the repositories.`,
      );
    }

    for (const { name, driver, settings } of connections) {
      const root = folder === undefined ? drivers.get(driver)?.sharedFolder?.(settings) : resolve(folder);
      if (root !== undefined) this.#roots.set(name, root);
    }
  }

  /** Makes the mirror read one project from the given repository instead. */
  replace(project: ProjectId, repository: Repository): void {
    this.#replaced.set(projectKey(project), repository);
  }

  /** Throws if a project can only be read from a forge. One error about `--mirror` is clearer than one per project. */
  assertCovers({ projects }: TenantSettings): void {
    const isOnDisk = (one: ProjectId) =>
      this.#roots.has(one.connection) || this.#replaced.has(projectKey(one));
    const remote = projects.find((one) => one.kinds.length > 0 && !isOnDisk(one));
    if (!remote) return;

    throw new UserError(
      `The projects of [connection ${remote.connection}] are on a forge, which this command does not contact. ` +
        `Clone them into one folder, as in "git clone --mirror URL DIR/${remote.project}.git", and give --mirror DIR.`,
    );
  }

  async branches(project: ProjectSettings): Promise<ForgeBranches> {
    if (project.kinds.length === 0 && !this.#find(project)) return NO_BRANCHES;

    const repository = await this.repository(project);
    const tips = repository.branches();
    const choices = [repository.head().branch ?? 'main', 'main', 'master', ...[...tips.keys()].sort()];
    return { defaultBranch: choices.find((branch) => tips.has(branch)) ?? choices[0] ?? 'main', tips };
  }

  repository(project: ProjectSettings): Promise<Repository> {
    const repository = this.#find(project);
    if (repository) return Promise.resolve(repository);

    const path = join(this.#roots.get(project.connection) ?? '', project.project);
    const remedy = 'Put it there, or give the project "include: []" in the tenant file.';
    return Promise.reject(new UserError(`There is no git repository at ${path}.git or ${path}. ${remedy}`));
  }

  async close(): Promise<void> {
    const repositories = [...this.#opened.values(), ...this.#replaced.values()];
    await Promise.all(repositories.flatMap((repository) => repository?.close() ?? []));
  }

  #find({ connection, project }: ProjectSettings): Repository | undefined {
    const root = this.#roots.get(connection);
    const replacement = this.#replaced.get(projectKey({ connection, project }));
    if (root === undefined || replacement) return replacement;

    const path = join(root, project);
    if (!this.#opened.has(path)) {
      const folders = [`${path}.git`, path].filter((folder) => existsSync(folder));
      this.#opened.set(path, folders.map((folder) => Repository.find(folder)).find(Boolean));
    }
    return this.#opened.get(path);
  }
}
