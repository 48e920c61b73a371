/**
 * Decides at which commit a build sees a submodule that is a project of the tenant. A check tries out the changes
 * that `Depends-On` names. A gate tests the pin, because that is what lands.
 */
import { git } from '../../../git/process/command.ts';
import type { Repository } from '../../../git/repository.ts';
import { readSubmodules, type Submodule } from '../../../git/submodules/gitmodules.ts';
import type { TenantProject } from '../../../model/builds/checkout-options.ts';
import type { ProjectId } from '../../../model/change.ts';
import { UserError } from '../../../model/faults/errors.ts';
import { projectOf, targetOf } from '../../../model/speculation.ts';
import type { BuildContext } from '../../../model/work/executor.ts';
import { sourceOf } from '../../source/sources.ts';
import type { ProjectState } from '../workspace/project-state.ts';
import { tipOf, type Repositories, type SeenRefs } from '../workspace/refs.ts';
import { isSameProject } from '../workspace/wanted-projects.ts';

/** A submodule, and the project of the tenant that it names. */
export interface TenantSubmodule extends Submodule {
  readonly project: TenantProject;
}

/** Lists the branches on which a submodule's pin is expected, the likeliest first. */
export function followedBranches({ subject }: BuildContext, { branch, project }: TenantSubmodule): string[] {
  const own = targetOf(subject).branch;
  const names = [branch === '.' ? own : branch, own, project.defaultBranch];
  return [...new Set(names.filter((name) => name !== undefined))];
}

/** Returns the speculative commit of the submodule's project, if this is a check of a change that depends on it. */
export function dependencyCommit(context: BuildContext, submodule: TenantSubmodule): string | undefined {
  const { isIndependent, isGate, subject, future } = context;
  // In any other pipeline, the changes ahead may have nothing to do with this one.
  if (!isIndependent || isGate || isSameProject(projectOf(subject), submodule.project)) return undefined;

  const changed = future.filter((branch) => isSameProject(branch, submodule.project));
  const followed = followedBranches(context, submodule).flatMap((name) =>
    changed.filter(({ branch }) => branch === name),
  );
  return (followed[0] ?? changed[0])?.commit;
}

/**
 * Returns a test for the pins that this buildset would land in a project. The others are already in the branch, and
 * must not keep out a change that has nothing to do with them.
 */
export async function landingPinsOf(
  repositories: Repositories,
  context: BuildContext,
  { project, branch }: ProjectState,
): Promise<(submodule: Submodule) => boolean> {
  const { isGate, subject, cycle } = context;
  const changes = [...(subject.kind === 'change' ? [subject.change] : []), ...(cycle?.all ?? [])];
  const isLanding = changes.some((change) => isSameProject(change, project) && change.branch === branch);
  if (!isGate || !isLanding || branch === undefined) return () => false;

  const before = await submodulesAtTip(repositories, context, project, branch);
  return ({ url, pin }) => !before.some((old) => old.url === url && old.pin === pin);
}

async function submodulesAtTip(
  repositories: Repositories,
  context: BuildContext,
  project: ProjectId,
  branch: string,
): Promise<Submodule[]> {
  const tip = await tipOf(repositories, context, project, branch);
  if (tip === undefined) return [];

  const repository = await sourceOf(repositories.sources, project.connection).repository(project.project, [
    tip,
  ]);
  return readSubmodules(repository, tip, project.project).catch((error: unknown) => {
    // The change may be the one that mends the file.
    if (error instanceof UserError) return [];
    throw error;
  });
}

/**
 * Refuses a pin that nobody could fetch once it has landed. It must be in a tag or a followed branch, as that is now or
 * will be when the changes ahead have merged. If one of those fails, this change is tested again without it. Other
 * branches do not count, since the branch of a pull request is deleted in the end.
 */
export async function checkPinStays(
  { sources }: Repositories,
  context: BuildContext,
  submodule: TenantSubmodule,
  { tips, tags, missing }: SeenRefs,
): Promise<void> {
  const { project, pin, path } = submodule;
  const source = sourceOf(sources, project.connection);
  const branches = followedBranches(context, submodule);

  // A forge that rebases by itself gives new ids even to commits that the speculative merge has kept.
  const isExact = !context.isIndependent && (source.landsTestedCommit === true || !project.rewritesCommits);
  const future = context.future
    .filter((one) => isExact && isSameProject(one, project) && branches.includes(one.branch))
    .map(({ commit }) => commit);

  const repository = await source.repository(project.project, future);
  const heads = [...future, ...branches.flatMap((name) => tips.get(name) ?? []), ...tags.values()];
  if (
    await isReached(
      repository,
      pin,
      heads.filter((id) => !missing.has(id)),
    )
  )
    return;

  const remedy = project.rewritesCommits
    ? `Changes of ${project.project} land as new commits, ` +
      'so merge that change first, and then pin the commit that has landed.'
    : 'Pin a merged commit, or name the change that has this one in a Depends-On line.';
  throw new UserError(
    `The submodule ${path} is pinned to ${pin}, which is in no tag of ${project.project}, and will not be in its ` +
      `branch ${branches.join(' or ')} when this change lands. ${remedy} ` +
      'To follow another branch, set "branch" in .gitmodules.',
  );
}

/** True if the commit is one of the heads, or an ancestor of one. */
export async function isReached(
  { gitDir }: Repository,
  commit: string,
  heads: readonly string[],
): Promise<boolean> {
  const input = [commit, ...heads.map((id) => `^${id}`)].map((line) => `${line}\n`).join('');
  return (await git(['rev-list', '--max-count=1', '--stdin'], { gitDir, input })) === '';
}
