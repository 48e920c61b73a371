/** Decides which projects a build's workspace has, and in which folders. */
import { projectKey, type ProjectId } from '../../../model/change.ts';
import type { JobProject, ProjectFilter, RunnableJob } from '../../../model/job.ts';
import type { BuildContext } from '../../../model/work/executor.ts';

/** A project that is only there because a change ahead touches it has no configured default branch. */
export type WantedProject = Omit<JobProject, 'defaultBranch'> & { readonly defaultBranch?: string };

/** The project under test comes first. Then come the required ones, and those that changes ahead touch. */
export function projectsOf(
  job: RunnableJob,
  { future }: BuildContext,
  hostnames: ReadonlyMap<string, string> | undefined,
): WantedProject[] {
  const named = [job.project, ...job.requiredProjects];
  const projects = new Map<string, WantedProject>(named.map((project) => [projectKey(project), project]));

  for (const { connection, project } of future) {
    const neighbour = named.find((each) => each.connection === connection);
    const hostname = neighbour ? hostnameOf(neighbour) : (hostnames?.get(connection) ?? connection);
    const touched = { connection, project, canonicalName: `${hostname}/${project}` };
    if (!projects.has(projectKey(touched)) && passesFilters(job, touched))
      projects.set(projectKey(touched), touched);
  }
  return [...projects.values()];
}

/** Which changes share the item is not known here, so a filter on the item leaves out nothing. */
function passesFilters(job: RunnableJob, { canonicalName }: WantedProject): boolean {
  const names = (filter: ProjectFilter) => filter.type === 'name' && filter.name === canonicalName;
  const isIncluded = job.includedProjects?.some((filter) => filter.type === 'item' || names(filter)) ?? true;
  return isIncluded && !job.excludedProjects?.some(names);
}

/** Returns the folder of a project's checkout, under `src/`. */
export function folderOf({ workspaceScheme = 'golang' }: RunnableJob, project: WantedProject): string {
  const name = project.project;

  switch (workspaceScheme) {
    case 'golang':
      return project.canonicalName;
    case 'flat':
      return shortNameOf(project);
    case 'unique':
      return `${hostnameOf(project)}/${name.split('/', 1).join()}/${encodeURIComponent(name)}`;
  }
}

export function hostnameOf({ canonicalName, project }: WantedProject): string {
  return canonicalName.slice(0, -project.length - 1);
}

export function shortNameOf({ project }: ProjectId): string {
  return project.slice(project.lastIndexOf('/') + 1);
}

export function isSameProject(one: ProjectId, other: ProjectId): boolean {
  return one.connection === other.connection && one.project === other.project;
}
