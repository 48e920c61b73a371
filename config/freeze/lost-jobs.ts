/**
 * As in Zuul, a listed job that is not defined is left out, and so are the jobs of a list that has an error.
 * A change must not merge without jobs that were lost in this way.
 */
import { itemKey } from '../layout/kept-items.ts';
import type { Layout } from '../layout/layout.ts';
import { isError, type Problem } from '../problem.ts';
import type { ProjectSettings } from '../tenant/settings.ts';
import type { Candidates } from './candidates.ts';

/** Returns the names of the jobs that some item refers to and that no item defines. */
export function undefinedJobsIn({ problems }: Pick<Layout, 'problems'>): Set<string> {
  return new Set(problems.flatMap(({ undefinedJob }) => undefinedJob ?? []));
}

/**
 * Returns the jobs that became undefined while the tenant was running, for example through a misspelt name. A job
 * that was undefined when its project was first read may have been so for years, and does not count as lost.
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

/** Returns the undefined jobs that keep a listed job from running: the job itself, or one of its ancestors. */
export function undefinedJobsNeededBy({ layout, byName }: Candidates): string[] {
  const unmatched = [...byName.values()].flatMap(({ ancestry }) => ancestry.unmatched ?? []);
  return [...new Set(unmatched)].filter((name) => !layout.jobs.has(name));
}

/** Returns the errors that dropped one of the project's job lists for this branch, with no earlier version kept. */
export function errorsThatDroppedJobs(layout: Layout, project: ProjectSettings, branch: string): Problem[] {
  const errors: Problem[] = [];

  for (const [author, { configs }] of layout.contents) {
    const relevant = author.trusted ? [...configs.values()] : author === project ? [configs.get(branch)] : [];

    for (const config of relevant.filter((one) => one !== undefined)) {
      const dropsJobs = ({ item }: Problem): boolean => {
        if (!item) return author === project && config.items.project.length === 0;

        const target = item.name === undefined ? author : layout.tenant.projects.named(item.name);
        return item.kind === 'project' && target === project && !config.kept?.includes(itemKey(item));
      };
      errors.push(...config.problems.filter(isError).filter(dropsJobs));
    }
  }
  return errors;
}
