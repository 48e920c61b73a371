/** Makes the checkouts that playbooks, roles and trusted scripts are read from. No step can write to them. */
import { join } from 'node:path';

import { checkOut } from '../../../git/checkout.ts';
import type { Repository } from '../../../git/repository.ts';
import { projectKey } from '../../../model/change.ts';
import { UserError } from '../../../model/faults/errors.ts';
import type { JobProject, RunnableJob } from '../../../model/job.ts';
import type { BuildContext } from '../../../model/work/executor.ts';
import { sourceOf } from '../../source/sources.ts';
import { pinnedBranches, type ProjectState } from './project-state.ts';
import { tipOf, type Repositories } from './refs.ts';
import type { Workspace } from './workspace.ts';

export interface WantedCheckout {
  readonly project: JobProject;
  /** The first of these branches that exists is taken. */
  readonly branches: readonly string[];
  /** A trusted checkout has the branch's tip. Any other has its speculative state. */
  readonly trusted: boolean;
}

export interface BranchCommit {
  readonly project: JobProject;
  readonly branch: string;
  readonly commit: string;
  readonly repository: Repository;
}

export interface Checkout extends BranchCommit {
  readonly folder: string;
}

/** The places that a build's steps, roles and variable files are found in. */
export interface JobSources {
  readonly job: RunnableJob;
  readonly context: BuildContext;
  readonly workspace: Workspace;
  readonly projects: readonly ProjectState[];
  readonly checkouts: Checkouts;
}

export class Checkouts {
  readonly #repositories: Repositories;
  readonly #context: BuildContext;
  readonly #workspace: Workspace;
  readonly #signal: AbortSignal;
  /** Checkouts are keyed by trust, project and branch, so that all the steps from one branch see the same commit. */
  readonly #made = new Map<string, Checkout>();

  constructor(repositories: Repositories, context: BuildContext, workspace: Workspace, signal: AbortSignal) {
    this.#repositories = repositories;
    this.#context = context;
    this.#workspace = workspace;
    this.#signal = signal;
  }

  async provide(wanted: WantedCheckout): Promise<Checkout> {
    const version = await this.resolve(wanted);
    const key = JSON.stringify([wanted.trusted, projectKey(wanted.project), version.branch]);
    const made = this.#made.get(key);
    if (made) return made;

    const trust = wanted.trusted ? 'trusted' : 'untrusted';
    const folder = join(this.#workspace.root, trust, String(this.#made.size));
    await checkOut(version.repository, folder, { commit: version.commit, refs: new Map() }, this.#signal);
    this.#made.set(key, { ...version, folder });
    return { ...version, folder };
  }

  async resolve({ project, branches, trusted }: WantedCheckout): Promise<BranchCommit> {
    const source = sourceOf(this.#repositories.sources, project.connection);
    const pinned = trusted ? undefined : pinnedBranches(this.#context, project);
    const names = [...new Set(branches)];

    for (const branch of names) {
      const commit = pinned?.get(branch) ?? (await tipOf(this.#repositories, this.#context, project, branch));
      if (commit === undefined) continue;
      return { project, branch, commit, repository: await source.repository(project.project, [commit]) };
    }
    throw new UserError(
      `The job has files in the branch ${names.join(' or ')} of ${project.project}, which no longer exists. ` +
        'Restore the branch, or test the change again.',
    );
  }
}
