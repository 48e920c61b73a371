/** Asks the forges for the projects of a snapshot. */
import { configBranchesOf, selectBranches, type ForgeBranches } from '../../../config/tenant/branches.ts';
import type { ProjectSettings } from '../../../config/tenant/settings.ts';
import type { Repository } from '../../../git/repository.ts';
import { messageOf } from '../../../model/faults/errors.ts';
import { Unavailable } from '../../../model/faults/failure.ts';
import type { Blobs } from '../../../runtime/worker.ts';
import { listConfigFiles, readConfigFiles } from './config-files.ts';
import { NO_CONFIGURATION, type BranchSnapshot, type ProjectSnapshot } from './snapshot.ts';

/** Reading configuration needs only this of the forges, or of a mirror of them. */
export interface Forges {
  branches(project: ProjectSettings): Promise<ForgeBranches>;
  repository(project: ProjectSettings, commits: readonly string[]): Promise<Repository>;
}

const PROJECTS_AT_ONCE = 8;

const CANNOT_BE_READ = 'This project cannot be read.';

const EMPTY: ProjectSnapshot = { defaultBranch: 'master', branches: [], configs: [] };

/** Reads a few projects at a time, and resolves to the results in the order of the projects. */
export async function forEachProject<Project, Result>(
  projects: readonly Project[],
  read: (project: Project) => Promise<Result>,
): Promise<Result[]> {
  const results: Result[] = [];
  const waiting = projects.entries();

  const work = async () => {
    for (const [index, project] of waiting) results[index] = await read(project);
  };
  await Promise.all(Array.from({ length: PROJECTS_AT_ONCE }, work));
  return results;
}

/** A project that cannot be read keeps its previous configuration, so that a short outage takes no job away. */
export async function readProject(
  forges: Forges,
  blobs: Blobs,
  project: ProjectSettings,
  previous?: ProjectSnapshot,
): Promise<ProjectSnapshot> {
  if (project.isUnread) return EMPTY;

  const found = await fetchProject(forges, project, previous ?? EMPTY).catch(messageOf);
  if (typeof found === 'string') {
    const unread = previous && wasEverRead(previous) ? 'stale' : 'unknown';
    return { ...(previous ?? EMPTY), fault: `${CANNOT_BE_READ} ${found}`, unread };
  }

  // Storing happens outside the catch, because a failure to store is not the project's fault.
  const configs: BranchSnapshot[] = [];
  for (const { files, ...config } of found.configs) {
    configs.push({ ...config, files: typeof files === 'string' ? files : await blobs.put(files) });
  }

  const { defaultBranch, branches } = found;
  const { loadBranch } = project;
  if (!project.trusted || loadBranch === undefined || branches.includes(loadBranch))
    return { defaultBranch, branches, configs };

  const fault = `Its load-branch "${loadBranch}" does not exist, or the tenant excludes it. Correct the tenant file.`;
  return { defaultBranch, branches, configs: previous?.configs ?? [], fault };
}

/** A snapshot of format 1 has no `unread`, and shows only by its fault that it holds nothing. */
function wasEverRead({ unread, fault, branches }: ProjectSnapshot): boolean {
  return unread ? unread === 'stale' : branches.length > 0 || !fault?.startsWith(CANNOT_BE_READ);
}

/** In the result, `files` is the id of a blob if the branch's configuration is unchanged, and otherwise the files. */
async function fetchProject(forges: Forges, project: ProjectSettings, previous: ProjectSnapshot) {
  const forge = await forges.branches(project);
  // A repository that is half restored, or whose refs cannot be listed, looks like one with no branches.
  if (forge.tips.size === 0 && previous.configs.length > 0)
    throw new Unavailable('All its branches have gone. Restore them, or take it out of the tenant file.');

  const branches = selectBranches(project, forge);
  const configs = [];

  for (const branch of configBranchesOf(project, branches, forge.defaultBranch)) {
    const commit = forge.tips.get(branch) ?? '';
    const repository = await forges.repository(project, [commit]);
    const listing = await listConfigFiles(repository, commit, project);
    const { fingerprint } = listing;
    if (fingerprint === NO_CONFIGURATION) continue;

    const known = previous.configs.find((config) => config.fingerprint === fingerprint);
    const files = known?.files ?? (await readConfigFiles(listing));
    configs.push({ branch, fingerprint, files });
  }
  return { defaultBranch: forge.defaultBranch, branches, configs };
}
