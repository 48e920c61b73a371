/** Makes the checkouts that playbooks, roles and trusted scripts are read from. No step can write to them. */
import { join } from 'node:path';

import { checkOut } from '../../../git/checkout.ts';
import type { Repository } from '../../../git/repository.ts';
import { projectKey } from '../../../model/change.ts';
import { UserError } from '../../../model/faults/errors.ts';
import type { JobProject, RunnableJob } from '../../../model/job.ts';
import type { BuildContext } from '../../../model/work/executor.ts';
import { sourceOf } from '../../source/sources.ts';
import type { ExecutorServices } from '../services.ts';
import { pinnedBranches, type ProjectState } from './project-state.ts';
import { tipOf, type Repositories } from './refs.ts';
import type { Workspace } from './workspace.ts';

export interface WantedBranch {
  readonly project: JobProject;
  readonly branch: string;
  /** A trusted branch is read at its tip, and any other in its speculative state. */
  readonly trusted: boolean;
}

/** The first of the branches that exists is taken. */
export type WantedCheckout = Omit<WantedBranch, 'branch'> & { readonly branches: readonly string[] };

export interface BranchCommit {
  readonly project: JobProject;
  readonly branch: string;
  readonly commit: string;
  readonly repository: Repository;
}

export interface Checkout extends BranchCommit {
  readonly folder: string;
}

/** A build's steps, roles and variable files are found with these. */
export interface JobSources {
  readonly services: ExecutorServices;
  readonly job: RunnableJob;
  readonly context: BuildContext;
  readonly workspace: Workspace;
  readonly projects: readonly ProjectState[];
  /** Checkouts are keyed by trust, project and branch, so that all the steps from one branch see the same commit. */
  readonly checkouts: Map<string, Checkout>;
  readonly signal: AbortSignal;
}

export async function provideCheckout(sources: JobSources, wanted: WantedCheckout): Promise<Checkout> {
  const { workspace, checkouts, signal } = sources;
  const version = await resolveBranch(sources, wanted);
  const key = JSON.stringify([wanted.trusted, projectKey(wanted.project), version.branch]);
  const made = checkouts.get(key);
  if (made) return made;

  const trust = wanted.trusted ? 'trusted' : 'untrusted';
  const folder = join(workspace.root, trust, String(checkouts.size));
  await checkOut(version.repository, folder, { commit: version.commit, refs: new Map() }, signal);
  checkouts.set(key, { ...version, folder });
  return { ...version, folder };
}

export async function resolveBranch(sources: JobSources, wanted: WantedCheckout): Promise<BranchCommit> {
  const { project, branches, trusted } = wanted;
  const names = [...new Set(branches)];

  for (const branch of names) {
    const found = await readBranch(sources.services, sources.context, { project, branch, trusted });
    if (found) return found;
  }
  throw new UserError(
    `The job has files in the branch ${names.join(' or ')} of ${project.project}, which no longer exists. ` +
      'Restore the branch, or test the change again.',
  );
}

/** Resolves to undefined if the branch does not exist. */
export async function readBranch(
  repositories: Repositories,
  context: BuildContext,
  { project, branch, trusted }: WantedBranch,
): Promise<BranchCommit | undefined> {
  const source = sourceOf(repositories.sources, project.connection);
  const pinned = trusted ? undefined : pinnedBranches(context, project).get(branch);

  const commit = pinned ?? (await tipOf(repositories, context, project, branch));
  if (commit === undefined) return undefined;
  return { project, branch, commit, repository: await source.repository(project.project, [commit]) };
}
