import { UserError } from '../../../model/faults/errors.ts';
import type { RunnableJob } from '../../../model/job.ts';
import type { RunAttempt } from '../../../model/work/executor.ts';
import { findSteps, type Step } from '../steps/find-steps.ts';
import { readVariables, type Variables } from '../variables/variables.ts';
import { Checkouts } from './checkouts.ts';
import { readProject, type ProjectState } from './project-state.ts';
import type { Repositories } from './refs.ts';
import { projectsOf } from './wanted-projects.ts';
import { fillWorkspace, type Workspace } from './workspace.ts';

/** An attempt whose workspace is ready, and whose steps have all been found. */
export interface Build {
  readonly request: RunAttempt;
  readonly job: RunnableJob;
  readonly workspace: Workspace;
  /** The project under test comes first. */
  readonly projects: readonly [ProjectState, ...ProjectState[]];
  readonly steps: readonly Step[];
  readonly variables: Variables;
}

export interface Forges extends Repositories {
  /** By connection, for the projects that a change ahead brings along. The default is the connection's name. */
  readonly hostnames?: ReadonlyMap<string, string>;
}

export async function prepareBuild(
  forges: Forges & { readonly variablesFile?: string },
  { request, job, workspace }: Pick<Build, 'request' | 'job' | 'workspace'>,
  signal: AbortSignal,
): Promise<Build> {
  if (job.run.length === 0)
    throw new UserError(`The job ${job.name} has nothing to run. Give it a "run" script.`);

  const { hostnames, variablesFile } = forges;
  const { context, inherited } = request;
  const [tested = job.project, ...others] = projectsOf(job, context, hostnames);
  const projects: [ProjectState, ...ProjectState[]] = [await readProject(forges, job, request, tested)];
  for (const project of others) projects.push(await readProject(forges, job, request, project));
  await fillWorkspace(workspace, projects, signal);

  const places = {
    job,
    context,
    workspace,
    projects,
    checkouts: new Checkouts(forges, context, workspace, signal),
  };
  const steps = await findSteps(places);
  const variables = await readVariables(places, inherited?.variables ?? {}, variablesFile);
  return { request, job, workspace, projects, steps, variables };
}
