/**
 * As in Zuul, a listed job that is not defined is left out, and so are the jobs of a list that has an error.
 * A change must not merge without jobs that were lost in this way.
 */
import { keyOf } from '../layout/kept-items.ts';
import type { Layout } from '../layout/layout.ts';
import { isError, type Problem } from '../problem.ts';
import type { ProjectSettings } from '../tenant/settings.ts';
import type { Candidates } from './candidates.ts';

/** The names of the jobs that something refers to and that nothing defines. */
export function undefinedJobsIn({ problems }: Pick<Layout, 'problems'>): Set<string> {
  return new Set(problems.flatMap(({ undefinedJob }) => undefinedJob ?? []));
}

/**
 * The jobs that have become undefined while the tenant was running, as by a misspelt name. One that was so when
 * its project was first read may have been so for years, and its project goes on without it.
 */
export function jobsLostSince(before: Layout, lostBefore: readonly string[], now: Layout): string[] {
  const wasRead = new Set(
    [...before.contents].flatMap(([{ project }, { branches }]) => (branches.length > 0 ? project : [])),
  );
  const known = undefinedJobsIn(before);
  const problems = now.problems.filter(({ project = '' }) => wasRead.has(project));

  return [...undefinedJobsIn({ problems })]
    .filter((name) => !known.has(name) || lostBefore.includes(name))
    .sort();
}

/** The names of the undefined jobs for lack of which a listed job does not run. */
export function jobsLackingFor({ layout, byName }: Candidates): string[] {
  const unmatched = [...byName.values()].flatMap(({ ancestry }) => ancestry.unmatched ?? []);
  return [...new Set(unmatched)].filter((name) => !layout.jobs.has(name));
}

/** The errors that have dropped a list of the project's jobs for this branch, of which no earlier version is kept. */
export function errorsThatCostJobs(layout: Layout, project: ProjectSettings, branch: string): Problem[] {
  const errors: Problem[] = [];

  for (const [author, { configs }] of layout.contents) {
    const relevant = author.trusted ? [...configs.values()] : author === project ? [configs.get(branch)] : [];

    for (const config of relevant.filter((one) => one !== undefined)) {
      const costsJobs = ({ item }: Problem): boolean => {
        if (!item) return author === project && config.items.project.length === 0;

        const target = item.name === undefined ? author : layout.tenant.projects.named(item.name);
        return item.kind === 'project' && target === project && !config.kept?.includes(keyOf(item));
      };
      errors.push(...config.problems.filter(isError).filter(costsJobs));
    }
  }
  return errors;
}
