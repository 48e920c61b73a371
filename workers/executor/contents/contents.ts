/** Completes the checkouts of projects that have `submodules: true` or `lfs: true`. */
import { join } from 'node:path';

import { BACKDATE_MS } from '../../../git/lfs/replace.ts';
import { GitError } from '../../../git/process/command.ts';
import type { Repository } from '../../../git/repository.ts';
import { nestCheckout } from '../../../git/submodules/nest.ts';
import { messageOf, UserError } from '../../../model/faults/errors.ts';
import type { JobSources } from '../workspace/checkouts.ts';
import type { ProjectState } from '../workspace/project-state.ts';
import { fillLargeFiles, sizeOf, type LfsCheckout } from './large-files.ts';
import { planSubmodules, type PlannedSubmodule, type SubmoduleSources } from './plan.ts';
import { fetchPublic } from './public-repository.ts';

/** Git says this of a commit that no workspace could hold. Any other failure may be the executor's fault. */
const UNFIT_PATH = /invalid path|file name too long/i;

export interface CheckoutContents {
  /** The folders of the submodules, under `src/`. */
  readonly submoduleFolders: readonly string[];
  /** Some files are dated up to this long before the checkouts were made. */
  readonly backdatedMs: number;
  /** The folders of git objects that submodules borrow. A step must see them, read-only, under these same paths. */
  readonly objectFolders: readonly string[];
  /** Lines for the build's log. */
  readonly notes: readonly string[];
  /** Lines for the change's report. */
  readonly warnings: readonly string[];
}

/** Call this once the projects are checked out, and before any step has run. */
export async function fillContents(build: JobSources): Promise<CheckoutContents> {
  const submodules: PlannedSubmodule[] = [];
  const withLfs: LfsCheckout[] = [];

  for (const state of build.projects) {
    const own = await fillSubmodules(build, state);
    submodules.push(...own);
    withLfs.push(...lfsCheckoutsOf(state, own));
  }

  const notes = submodules.map(({ folder, commit }) => `src/${folder} is a submodule, at ${commit}.`);
  const warnings = submodules.filter(({ commit, submodule }) => commit !== submodule.pin).map(warningOn);

  let usedBytes = 0;
  for (const checkout of withLfs) {
    const files = await fillLargeFiles(build, checkout, usedBytes);
    usedBytes += sizeOf(files);
    if (files.length > 0)
      notes.push(
        `src/${checkout.folder} has ${sizeOf(files)} bytes in Git LFS files, ${files.length} in all.`,
      );
  }

  const folders = submodules.flatMap(({ repository }) =>
    repository ? join(repository.gitDir, 'objects') : [],
  );
  return {
    submoduleFolders: submodules.map(({ folder }) => folder),
    backdatedMs: usedBytes > 0 ? BACKDATE_MS : 0,
    objectFolders: [...new Set(folders)],
    notes: [...notes, ...warnings],
    warnings,
  };
}

async function fillSubmodules(build: JobSources, state: ProjectState): Promise<PlannedSubmodule[]> {
  const { services, job, context } = build;
  const from: SubmoduleSources = {
    repositories: services,
    job,
    context,
    fetchPublic: (...args) => fetchPublic(build, ...args),
  };

  const planned = await planSubmodules(from, state);
  for (const one of planned) if (one.repository) await checkOutSubmodule(build, one, one.repository);
  return planned;
}

async function checkOutSubmodule(
  { workspace, signal }: JobSources,
  planned: PlannedSubmodule,
  repository: Repository,
): Promise<void> {
  const { outerFolder, folder, submodule, commit, refs } = planned;
  try {
    await nestCheckout(join(workspace.src, outerFolder), submodule, repository, { commit, refs }, signal);
  } catch (error) {
    if (!(error instanceof GitError && UNFIT_PATH.test(error.message))) throw error;
    throw new UserError(
      `src/${folder} cannot be checked out at ${commit}. Pin another commit. ${messageOf(error)}`,
    );
  }
}

/** A submodule has its files if its own project or the outermost one asks for them. A public one never has. */
function lfsCheckoutsOf(state: ProjectState, submodules: readonly PlannedSubmodule[]): LfsCheckout[] {
  const inner = submodules.flatMap(({ folder, repository, project, origin }) => {
    if (!repository || origin === 'public' || !(state.project.lfs ?? project?.lfs)) return [];
    return { folder, repository, ...(origin === 'tenant' && { project }) };
  });
  return [...(state.project.lfs ? [state] : []), ...inner];
}

function warningOn({ folder, commit, submodule }: PlannedSubmodule): string {
  return (
    `The submodule src/${folder} was tested with the changes that this one depends on, at ${commit.slice(0, 10)}. ` +
    `A gate tests its pin, ${submodule.pin.slice(0, 10)}, because that is what lands.`
  );
}
