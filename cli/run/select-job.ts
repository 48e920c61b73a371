/** Works out which project and branch a working copy is, and freezes the job as the site would. */
import { basename } from 'node:path';

import { freezeCandidates, jobsNamed } from '../../config/freeze/candidates.ts';
import { buildGraph } from '../../config/freeze/graph.ts';
import { planOf, type PlanEntry } from '../../config/freeze/plan.ts';
import type { Layout } from '../../config/layout/layout.ts';
import { formatProblem, isError, listProblems, showProblem } from '../../config/problem.ts';
import { didYouMean } from '../../config/suggest.ts';
import { ProjectIndex } from '../../config/tenant/project-index.ts';
import type { ProjectSettings, TenantSettings } from '../../config/tenant/settings.ts';
import { quoteList } from '../../config/validate.ts';
import { reachable } from '../../model/dependency.ts';
import { UserError } from '../../model/faults/errors.ts';
import { tryGit } from '../local/git.ts';
import { currentBranch, findCommit, trackedBranch } from '../local/working-copy.ts';
import { checkPipeline, projectNamed } from '../offline/target.ts';

const MAX_PROBLEMS_SHOWN = 5;

/** Finds the project with the longest name that ends a remote's address, or else the working copy's path. */
export async function projectIn(
  tenant: TenantSettings,
  top: string,
  name?: string,
): Promise<ProjectSettings> {
  if (name !== undefined) return projectNamed(new ProjectIndex(tenant.projects), name);

  const remotes = (await tryGit('config', '--get-regexp', '^remote\\..*\\.url$'))?.split('\n') ?? [];
  const longestFirst = tenant.projects.toSorted((a, b) => b.project.length - a.project.length);

  for (const address of [...remotes, top]) {
    const path = address.replace(/(\.git)?\/*$/, '').replaceAll(':', '/');
    const project = longestFirst.find((one) => path.endsWith(`/${one.project}`));
    if (project) return project;
  }
  throw new UserError(
    `No project of the tenant is named as ${basename(top)} or one of its remotes is. Give --project.`,
  );
}

/** Guesses the target branch. `known` has the branches that the site has of the project, the default one first. */
export async function branchFor(known: readonly string[]): Promise<string> {
  const [tracked, current] = [await trackedBranch(), await currentBranch()];
  if (known[0] !== undefined)
    return [tracked, current].find((name) => name !== undefined && known.includes(name)) ?? known[0];
  if (tracked !== undefined) return tracked;

  for (const name of ['main', 'master']) if (await findCommit(`refs/heads/${name}`)) return name;
  return current ?? 'main';
}

export interface JobRequest {
  readonly job: string;
  readonly project: ProjectSettings;
  readonly branch: string;
  readonly pipeline?: string;
}

export interface LocalPlan {
  readonly pipeline: string;
  /** Each job comes after those that it depends on. */
  readonly entries: readonly PlanEntry[];
  /** Returns the names of all the jobs that must pass before this one on a site. */
  readonly ancestorsOf: (job: string) => string[];
}

/**
 * Plans the job, or each combination of its matrix, and before it the jobs whose outputs it takes. File matchers are not
 * applied, because a user who names a job wants it to run.
 */
export function freezeLocally(layout: Layout, request: JobRequest): LocalPlan {
  const { job, project, branch } = request;
  if (request.pipeline !== undefined) checkPipeline(layout, request.pipeline);

  const all = (request.pipeline === undefined ? [...layout.pipelines.keys()] : [request.pipeline]).map(
    (pipeline) => freezeCandidates(layout, { project, pipeline, testedRef: { branch } }),
  );
  const candidates = all.find((each) => jobsNamed(each, job).length > 0);
  const listed = all.flatMap(({ jobs }) =>
    jobs.flatMap(({ name, cell }) => (cell ? [cell.job, name] : name)),
  );
  if (!candidates) throw notListed(layout, request, listed);

  const graph = buildGraph(candidates);
  const named = jobsNamed(candidates, job).map(({ name }) => name);
  const plan = withOutputsFor(named, planOf(candidates, graph));
  if (plan.entries.length > 0 && graph.faults.length === 0)
    return { ...plan, pipeline: candidates.target.pipeline };

  const heading = `The job ${job} cannot be frozen. "sluice why --job" says more.`;
  throw new UserError(listProblems(heading, graph.faults));
}

function withOutputsFor(named: readonly string[], all: readonly PlanEntry[]): Omit<LocalPlan, 'pipeline'> {
  const parents = new Map(all.map(({ planned }) => [planned.name, planned.dependencies]));
  const ancestorsOf = (job: string) => [...reachable([job], (name) => parents.get(name) ?? [])].slice(1);
  const before = new Set(named.flatMap(ancestorsOf));

  const entries = all
    .filter(
      ({ planned: { name }, runnable }) =>
        named.includes(name) || (before.has(name) && runnable?.job.outputs),
    )
    // A job has more ancestors than any of its ancestors has.
    .sort((a, b) => ancestorsOf(a.planned.name).length - ancestorsOf(b.planned.name).length);
  return { entries, ancestorsOf };
}

function notListed(layout: Layout, request: JobRequest, listed: string[]): UserError {
  const { job, project, branch, pipeline } = request;
  const others = listed.length > 0 ? ` It has ${quoteList(new Set(listed), 'and')}.` : '';
  const errors = layout.problems.filter((problem) => isError(problem) && problem.project === project.project);

  return new UserError(
    [
      `${project.project} has no job "${job}" for ${branch} in ${pipeline ?? 'any pipeline'}.${didYouMean(job, listed) || others}`,
      ...errors.slice(0, MAX_PROBLEMS_SHOWN).map(showProblem).map(formatProblem),
      ...(errors.length > 0 ? ['If it needs jobs of other projects, give the site file with -c.'] : []),
    ].join('\n\n'),
  );
}
