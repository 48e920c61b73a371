/** A digest of all that a build runs on. Two builds of a job that have the same should have the same result. */
import { createHash } from 'node:crypto';

import type { JobProject, RunnableJob } from '../../../model/job.ts';
import type { BuildContext } from '../../../model/work/executor.ts';
import type { DigestInputs } from '../../../model/work/merger.ts';
import { sourceOf } from '../../source/sources.ts';
import type { Forges } from './prepare.ts';
import { branchOf, pinnedBranches, readProject } from './project-state.ts';
import { tipOf } from './refs.ts';
import { isSame, projectsOf } from './wanted-projects.ts';

/** It takes trees and not commits, so the same files are the same inputs however they came about. */
export async function digestInputs(
  forges: Forges,
  job: RunnableJob,
  { definition, context, inherited }: Pick<DigestInputs, 'definition' | 'context' | 'inherited'>,
): Promise<string> {
  const trees: unknown[] = [];

  for (const project of projectsOf(job, context, forges.hostnames)) {
    const { repository, commit, checkout } = await readProject(
      forges,
      job,
      { attempt: '', context },
      project,
    );
    trees.push([project.canonicalName, checkout, (await repository.commit(commit)).tree]);
  }
  for (const place of placesOf(job, context)) trees.push(await treeAt(forges, context, place));

  const { variables = {}, artifacts = [], sealed = [] } = inherited ?? {};
  const all = JSON.stringify([definition, trees, variables, artifacts, sealed]);
  return createHash('sha256').update(all).digest('base64url');
}

interface Place {
  readonly project: JobProject;
  readonly branch: string;
  readonly trusted: boolean;
}

/** Where its playbooks are read from, and every branch from which a role or a file of variables may be. */
function placesOf(job: RunnableJob, { subject }: BuildContext): Place[] {
  const playbooks = [...job.preRun, ...job.run, ...job.postRun, ...job.cleanupRun];

  const around = (project: JobProject, trusted: boolean, ...more: string[]): Place[] => {
    const required = job.requiredProjects.find((one) => isSame(one, project));
    return [
      required?.overrideCheckout,
      job.overrideCheckout,
      branchOf(subject),
      project.defaultBranch,
      ...more,
    ]
      .filter((branch) => branch !== undefined)
      .map((branch) => ({ project, branch, trusted }));
  };

  const places = [
    ...playbooks.map(({ project, branch, trusted }) => ({ project, branch, trusted })),
    ...playbooks.flatMap(({ roles = [], trusted, branch }) =>
      roles
        .flatMap((index) => job.roles?.[index] ?? [])
        .flatMap((role) => around(role.project, trusted || role.trusted, branch)),
    ),
    ...(job.variableFiles ?? []).flatMap(({ project, trusted }) => around(project, trusted)),
  ];
  return [...new Map(places.map((place) => [JSON.stringify(place), place])).values()];
}

async function treeAt(
  forges: Forges,
  context: BuildContext,
  { project, branch, trusted }: Place,
): Promise<string> {
  const source = sourceOf(forges.sources, project.connection);
  const pinned = trusted ? undefined : pinnedBranches(context, project).get(branch);

  const commit = pinned ?? (await tipOf(forges, context, project, branch));
  if (commit === undefined) return '';
  return (await (await source.repository(project.project, [commit])).commit(commit)).tree;
}
