import { UserError } from '../../../model/faults/errors.ts';
import type { RunnableJob } from '../../../model/job.ts';
import type { RunAttempt } from '../../../model/work/executor.ts';
import { fillContents, type CheckoutContents } from '../contents/contents.ts';
import type { ExecutorServices } from '../services.ts';
import { findSteps, type JobStep } from '../steps/find-steps.ts';
import { readVariables, type Variables } from '../variables/variables.ts';
import type { JobSources } from './checkouts.ts';
import { readProject, type ProjectState } from './project-state.ts';
import { projectsOf } from './wanted-projects.ts';
import { fillWorkspace, type Workspace } from './workspace.ts';

/** A build is prepared when its workspace is filled, and all its steps and variables have been found. */
export interface PreparedBuild {
  readonly request: RunAttempt;
  readonly job: RunnableJob;
  readonly workspace: Workspace;
  /** The project under test comes first. */
  readonly projects: readonly [ProjectState, ...ProjectState[]];
  /** What the checkouts have of submodules and Git LFS files. */
  readonly contents: CheckoutContents;
  readonly steps: readonly JobStep[];
  readonly variables: Variables;
}

export async function prepareBuild(
  services: ExecutorServices,
  request: RunAttempt,
  job: RunnableJob,
  workspace: Workspace,
  signal: AbortSignal,
): Promise<PreparedBuild> {
  if (job.run.length === 0)
    throw new UserError(`The job ${job.name} has nothing to run. Give it a "run" script.`);

  const { context, inherited } = request;
  const [tested = job.project, ...others] = projectsOf(job, context, services.hostnames);
  const projects: [ProjectState, ...ProjectState[]] = [await readProject(services, job, request, tested)];
  for (const project of others) projects.push(await readProject(services, job, request, project));
  await fillWorkspace(workspace, projects, signal);

  const sources: JobSources = { services, job, context, workspace, projects, checkouts: new Map(), signal };
  const contents = await fillContents(sources);
  const steps = await findSteps(sources);
  const variables = await readVariables(sources, inherited?.variables ?? {});
  return { request, job, workspace, projects, contents, steps, variables };
}
