/** Reads the refs that all the builds of a buildset will see. */
import type { Sources } from '../../drivers/source.ts';
import { TAGS } from '../../git/refs/refs.ts';
import type { ProjectRefs, RefList, RepoState } from '../../model/builds/repo-state.ts';
import { withoutTestBranches } from '../../model/builds/test-branch.ts';
import { distinctProjects, type ProjectId } from '../../model/change.ts';
import { UserError } from '../../model/faults/errors.ts';
import { failureOf } from '../../model/faults/failure.ts';
import type { Playbook, RunnableJob } from '../../model/job.ts';
import type { Blobs } from '../../runtime/worker.ts';
import { sourceOf } from '../source/sources.ts';
import { forEachProject } from './snapshots/read-projects.ts';

/** Every build's messages carry a list of up to this many refs. A longer list is stored once, as a blob. */
const MAX_INLINE_REFS = 8;

/** Lists the projects that these jobs read. Gearman jobs are left out, since their workers fetch for themselves. */
export function projectsReadBy(jobs: readonly RunnableJob[]): ProjectId[] {
  const projects = jobs
    .filter(({ gearman }) => !gearman)
    .flatMap((job) => {
      const { preRun, run, postRun, cleanupRun, roles = [], variableFiles = [] } = job;
      const steps = [...preRun, ...run, ...postRun, ...cleanupRun];
      const files = [...steps, ...(steps.some(mayBePlaybook) ? roles : []), ...variableFiles];
      return [job.project, ...job.requiredProjects, ...files.map(({ project }) => project)];
    });
  return idsOf(projects);
}

/** Only a playbook has roles. Old configuration names one without its extension. */
function mayBePlaybook({ path, script }: Playbook): boolean {
  return script === undefined && /\.ya?ml$|(^|\/)[^./]*$/i.test(path);
}

interface Stores {
  readonly sources: Sources;
  readonly blobs: Blobs;
}

export async function readRepoState(stores: Stores, projects: readonly ProjectId[]): Promise<RepoState> {
  const states = await forEachProject(idsOf(projects), (project) =>
    readRefs(stores, project).catch((error: unknown) => {
      // A lasting fault fails only the jobs that need the project, and they may have no vote.
      if (failureOf(error).kind === 'lasting') return [];
      throw error;
    }),
  );
  return states.flat();
}

async function readRefs({ sources, blobs }: Stores, id: ProjectId): Promise<ProjectRefs> {
  const { connection, project } = id;
  const source = sourceOf(sources, connection);
  const { defaultBranch, tips } = await source.branches(project);
  if (tips.size === 0) throw new UserError(`The project ${project} has no branches.`);

  const tags = (await source.repository(project)).refs(TAGS);
  const branches = await listOf(blobs, withoutTestBranches(tips));
  return { connection, project, defaultBranch, branches, tags: await listOf(blobs, tags) };
}

async function listOf(blobs: Blobs, refs: ReadonlyMap<string, string>): Promise<RefList> {
  return refs.size <= MAX_INLINE_REFS ? [...refs] : { blob: await blobs.put([...refs]) };
}

function idsOf(projects: readonly ProjectId[]): ProjectId[] {
  return distinctProjects(projects).map(({ connection, project }) => ({ connection, project }));
}
