/** Digests all that a build runs on. Two builds of a job with the same digest should have the same result. */
import { createHash } from 'node:crypto';

import type { JobProject, RunnableJob } from '../../../model/job.ts';
import type { BuildContext, RunAttempt } from '../../../model/work/executor.ts';
import { submoduleInputs } from '../contents/digest.ts';
import { readBranch, type WantedBranch } from './checkouts.ts';
import { preferredBranches, readProject } from './project-state.ts';
import type { Repositories } from './refs.ts';
import { projectsOf } from './wanted-projects.ts';

/** The digest covers trees and not commits, so the same files are the same inputs however they came about. */
export async function digestInputs(
  repositories: Repositories,
  job: RunnableJob,
  { definition, context, inherited }: Pick<RunAttempt, 'definition' | 'context' | 'inherited'>,
): Promise<string> {
  const trees: unknown[] = [];
  const request = { attempt: '', context };

  for (const project of projectsOf(job, context, repositories.hostnames)) {
    const state = await readProject(repositories, job, request, project);
    const { repository, commit, checkout } = state;
    trees.push([project.canonicalName, checkout, (await repository.commit(commit)).tree]);
    trees.push(...(await submoduleInputs({ repositories, job, context }, state)));
  }
  for (const input of inputBranchesOf(job, context)) {
    const found = await readBranch(repositories, context, input);
    trees.push(found ? (await found.repository.commit(found.commit)).tree : '');
  }

  const { variables = {}, artifacts = [], sealed = [] } = inherited ?? {};
  const all = JSON.stringify([definition, trees, variables, artifacts, sealed]);
  return createHash('sha256').update(all).digest('base64url');
}

/** Lists the branches of the job's playbooks, and every branch that a role or a file of variables may come from. */
function inputBranchesOf(job: RunnableJob, { subject }: BuildContext): WantedBranch[] {
  const playbooks = [...job.preRun, ...job.run, ...job.postRun, ...job.cleanupRun];

  const candidates = (project: JobProject, trusted: boolean, ...more: string[]): WantedBranch[] => {
    const branches = [...preferredBranches(job, subject, project), project.defaultBranch, ...more];
    return branches.map((branch) => ({ project, branch, trusted }));
  };

  const inputs = [
    ...playbooks.map(({ project, branch, trusted }) => ({ project, branch, trusted })),
    ...playbooks.flatMap(({ roles = [], trusted, branch }) =>
      roles
        .flatMap((index) => job.roles?.[index] ?? [])
        .flatMap((role) => candidates(role.project, trusted || role.trusted, branch)),
    ),
    ...(job.variableFiles ?? []).flatMap(({ project, trusted }) => candidates(project, trusted)),
  ];
  return [...new Map(inputs.map((input) => [JSON.stringify(input), input])).values()];
}
