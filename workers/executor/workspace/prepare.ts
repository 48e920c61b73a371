import type { JobSettings } from '../../../config/site/jobs.ts';
import { UserError } from '../../../model/faults/errors.ts';
import type { RunnableJob } from '../../../model/job.ts';
import type { RunAttempt } from '../../../model/work/executor.ts';
import { findSteps, type JobStep } from '../steps/find-steps.ts';
import { readVariables, type Variables } from '../variables/variables.ts';
import { Checkouts } from './checkouts.ts';
import { readProject, type ProjectState } from './project-state.ts';
import type { Repositories } from './refs.ts';
import { projectsOf } from './wanted-projects.ts';
import { fillWorkspace, type Workspace } from './workspace.ts';

/** A build is prepared when its workspace is filled, and all its steps and variables have been found. */
export interface PreparedBuild {
  readonly request: RunAttempt;
  readonly job: RunnableJob;
  readonly workspace: Workspace;
  /** The project under test comes first. */
  readonly projects: readonly [ProjectState, ...ProjectState[]];
  readonly steps: readonly JobStep[];
  readonly variables: Variables;
}

export async function prepareBuild(
  repositories: Repositories & { readonly settings: JobSettings },
  request: RunAttempt,
  job: RunnableJob,
  workspace: Workspace,
  signal: AbortSignal,
): Promise<PreparedBuild> {
  if (job.run.length === 0)
    throw new UserError(`The job ${job.name} has nothing to run. Give it a "run" script.`);

  const { hostnames, settings } = repositories;
  const { context, inherited } = request;
  const [tested = job.project, ...others] = projectsOf(job, context, hostnames);
  const projects: [ProjectState, ...ProjectState[]] = [await readProject(repositories, job, request, tested)];
  for (const project of others) projects.push(await readProject(repositories, job, request, project));
  await fillWorkspace(workspace, projects, signal);

  const checkouts = new Checkouts(repositories, context, workspace, signal);
  const sources = { job, context, workspace, projects, checkouts };
  const steps = await findSteps(sources);
  const variables = await readVariables(sources, inherited?.variables ?? {}, settings.variablesFile);
  return { request, job, workspace, projects, steps, variables };
}
