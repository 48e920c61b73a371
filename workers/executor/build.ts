import type { Sources } from '../../drivers/source.ts';
import { UserError } from '../../model/errors.ts';
import type { RunnableJob } from '../../model/job.ts';
import type { RunAttempt } from '../../model/work.ts';
import { readProject, type ProjectState } from './project-state.ts';
import { checkIsScript, ScriptFinder, type Step } from './scripts.ts';
import { projectsOf } from './wanted-projects.ts';
import { fillWorkspace, type Workspace } from './workspace.ts';

export type Phase = 'pre-run' | 'run' | 'post-run' | 'cleanup-run';

/** An attempt whose workspace is ready, and whose steps have all been found. */
export interface Build {
  readonly request: RunAttempt;
  readonly job: RunnableJob;
  readonly workspace: Workspace;
  /** The project under test comes first. */
  readonly projects: readonly [ProjectState, ...ProjectState[]];
  readonly steps: Readonly<Record<Phase, readonly Step[]>>;
}

export interface Forges {
  readonly sources: Sources;
  /** By connection, for the projects that a change ahead brings along. The default is the connection's name. */
  readonly hostnames?: ReadonlyMap<string, string>;
}

export async function prepareBuild(
  { sources, hostnames }: Forges,
  { request, job, workspace }: Pick<Build, 'request' | 'job' | 'workspace'>,
  signal: AbortSignal,
): Promise<Build> {
  if (job.run.length === 0)
    throw new UserError(`The job ${job.name} has nothing to run. Give it a "run" script.`);
  [...job.preRun, ...job.run, ...job.postRun, ...job.cleanupRun].forEach(checkIsScript);

  const { context } = request;
  const [tested = job.project, ...others] = projectsOf(job, context, hostnames);
  const projects: [ProjectState, ...ProjectState[]] = [await readProject(sources, job, request, tested)];
  for (const project of others) projects.push(await readProject(sources, job, request, project));
  await fillWorkspace(workspace, projects, signal);

  const scripts = new ScriptFinder({ sources, context, workspace, projects, signal });
  const steps = {
    'pre-run': await scripts.find(job.preRun),
    run: await scripts.find(job.run),
    'post-run': await scripts.find(job.postRun),
    'cleanup-run': await scripts.find(job.cleanupRun),
  };
  return { request, job, workspace, projects, steps };
}

/** The job's attributes that have no effect on this executor. */
export function ignoredAttributes(job: RunnableJob): string[] {
  const playbooks = [...job.preRun, ...job.run, ...job.postRun, ...job.cleanupRun];
  const isSet = {
    nodeset: job.nodesets?.some(({ nodes }) => nodes.length > 0),
    secrets: job.secrets?.length,
    'include-vars': job.variableFiles?.length,
    "steps' own semaphores": playbooks.some(({ semaphores }) => semaphores?.length),
  };
  return Object.entries(isSet).flatMap(([name, set]) => (set ? [name] : []));
}
