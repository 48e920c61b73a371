/** Finds the submodules of a checkout and of each other, with the repository and the commit of each. */
import type { CheckoutPlan } from '../../../git/checkout.ts';
import type { Repository } from '../../../git/repository.ts';
import { findCarried, FOR_WORKING_COPY } from '../../../git/submodules/carried.ts';
import { readSubmodules, type Submodule } from '../../../git/submodules/gitmodules.ts';
import type { TenantProject } from '../../../model/builds/checkout-options.ts';
import type { ProjectId } from '../../../model/change.ts';
import { UserError } from '../../../model/faults/errors.ts';
import type { RunnableJob } from '../../../model/job.ts';
import type { BuildContext } from '../../../model/work/executor.ts';
import { sourceOf } from '../../source/sources.ts';
import type { ProjectState } from '../workspace/project-state.ts';
import { refsOf, type RefMap, type Repositories } from '../workspace/refs.ts';
import { locate, type Location } from './locate.ts';
import { checkPinStays, dependencyCommit, landingPinsOf, type TenantSubmodule } from './pins.ts';

export const MAX_DEPTH = 5;

/** This limit is for one project's checkout, at all depths together. */
export const MAX_SUBMODULES = 100;

export interface PlannedSubmodule extends CheckoutPlan {
  readonly submodule: Submodule;
  /** The folder of the checkout that holds it, under `src/`. */
  readonly outerFolder: string;
  /** The submodule's own folder, under `src/`. */
  readonly folder: string;
  /** A carried submodule is one that `sluice run` has taken from a working copy. */
  readonly origin: 'tenant' | 'public' | 'carried';
  /** This is absent for a public repository that was not fetched. */
  readonly repository?: Repository;
  /** The project of the tenant that its URL names. */
  readonly project?: TenantProject;
  /** True if a gate is about to land this pin. */
  readonly isLanding: boolean;
}

export interface SubmoduleSources {
  readonly repositories: Repositories;
  readonly job: RunnableJob;
  readonly context: BuildContext;
  /** Without this, the plan ends at each public repository. Its pin decides all that lies below. */
  readonly fetchPublic?: (url: string, submodule: Submodule, isLanding: boolean) => Promise<Repository>;
}

/** A checkout that may hold submodules. */
interface Outer {
  readonly folder: string;
  readonly repository: Repository;
  readonly commit: string;
  readonly location: Location<ProjectId> | undefined;
  readonly depth: number;
  readonly isBelowPublic: boolean;
  readonly isLanding: (submodule: Submodule) => boolean;
}

type Found = Pick<PlannedSubmodule, 'origin' | 'repository' | 'commit' | 'refs'> & {
  readonly location: Location | undefined;
};

/** Each submodule comes after the one that holds it. */
export async function planSubmodules(
  from: SubmoduleSources,
  state: ProjectState,
): Promise<PlannedSubmodule[]> {
  if (!state.project.submodules) return [];

  const { project } = state;
  const isLanding = await landingPinsOf(from.repositories, from.context, state);
  const outers: Outer[] = [{ ...state, location: { project }, depth: 0, isBelowPublic: false, isLanding }];
  const planned: PlannedSubmodule[] = [];

  for (const outer of outers) {
    const submodules = await readSubmodules(outer.repository, outer.commit, `src/${outer.folder}`);
    checkLimits(project, outer, planned.length, submodules.length);

    for (const submodule of submodules) {
      const { location, ...found } = await find(from, outer, submodule);
      const { repository, commit } = found;
      const folder = `${outer.folder}/${submodule.path}`;
      const named = location && 'project' in location ? location.project : undefined;
      planned.push({
        ...found,
        project: named,
        submodule,
        outerFolder: outer.folder,
        folder,
        isLanding: outer.isLanding(submodule),
      });
      if (!repository) continue;

      const isBelowPublic = outer.isBelowPublic || found.origin === 'public';
      const depth = outer.depth + 1;
      outers.push({ folder, repository, commit, location, depth, isBelowPublic, isLanding: () => false });
    }
  }
  return planned;
}

function checkLimits({ project }: ProjectId, { folder, depth }: Outer, planned: number, more: number): void {
  const remedy = 'Set "update = none" in .gitmodules for those that jobs do not need.';

  if (more > 0 && depth >= MAX_DEPTH)
    throw new UserError(`The submodules in src/${folder} are nested more than ${MAX_DEPTH} deep. ${remedy}`);
  if (planned + more > MAX_SUBMODULES)
    throw new UserError(`${project} has more than ${MAX_SUBMODULES} submodules. ${remedy}`);
}

async function find(from: SubmoduleSources, outer: Outer, submodule: Submodule): Promise<Found> {
  const { url, path, pin } = submodule;
  const tenant = { sources: from.repositories.sources, projects: from.job.tenantProjects ?? [] };
  const location = await locate(tenant, outer.location, url);

  const carried = findCarried(outer.repository, pin);
  if (carried)
    return { origin: 'carried', repository: carried, commit: pin, refs: refsIn(carried), location };

  if (!location) {
    // The URL is not shown, since it may hold a password.
    throw new UserError(
      `The url of the submodule ${path} in src/${outer.folder} names no project of this tenant, and is no https ` +
        `address. Add the project to the tenant, or give a public https URL in .gitmodules. ${FOR_WORKING_COPY}`,
    );
  }
  if ('project' in location) return findInTenant(from, outer, { ...submodule, ...location });

  const repository = await from.fetchPublic?.(location.url, submodule, outer.isLanding(submodule));
  return {
    origin: 'public',
    repository,
    commit: pin,
    refs: repository ? refsIn(repository) : new Map(),
    location,
  };
}

async function findInTenant(
  from: SubmoduleSources,
  outer: Outer,
  submodule: TenantSubmodule,
): Promise<Found> {
  const { repositories, context } = from;
  const { project, path, pin } = submodule;
  const commit = (outer.isBelowPublic ? undefined : dependencyCommit(context, submodule)) ?? pin;

  const seen = await refsOf(repositories, context, project);
  const repository = await sourceOf(repositories.sources, project.connection).repository(project.project, [
    commit,
  ]);
  if ((await repository.peel(commit)) !== commit) {
    throw new UserError(
      `The submodule ${path} in src/${outer.folder} is pinned to ${pin}, and ${project.project} has no such commit. ` +
        `Propose that commit as a change of ${project.project}, or pin another.`,
    );
  }
  if (outer.isLanding(submodule)) await checkPinStays(repositories, context, submodule, seen);

  const refs = [...checkoutRefs(seen.tips, seen.tags)].filter(([, id]) => !seen.missing.has(id));
  return { origin: 'tenant', repository, commit, refs: new Map(refs), location: { project } };
}

function refsIn(repository: Repository): RefMap {
  return checkoutRefs(repository.branches(), repository.refs('refs/tags/'));
}

/** A submodule's HEAD is detached, as after `git submodule update`, so its branches are those of `origin`. */
function checkoutRefs(tips: RefMap, tags: RefMap): RefMap {
  const branches = [...tips].map(([name, id]) => [`refs/remotes/origin/${name}`, id] as const);
  return new Map([...branches, ...tags]);
}
