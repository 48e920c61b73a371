import type { ConfigProblem, LayoutSummary } from '../../model/pipeline.ts';
import { isError, summarizeProblem, type Problem } from '../problem.ts';
import type { Layout } from './layout.ts';
import { projectSpecOf } from './projects.ts';

/** The problems are limited because actors keep the summary in their state. `sluice check` shows them all. */
const MAX_SUMMARY_PROBLEMS = 1000;

export function summarizeLayout(layout: Layout): Omit<LayoutSummary, 'id'> {
  const { settings } = layout.tenant;

  return {
    pipelines: [...layout.pipelines.values()].map(({ definition }) => definition.spec),
    projects: settings.projects.map((project) => projectSpecOf(layout, project)),
    problems: summarizeProblems(layout.problems),
    limits: settings.limits,
    access: settings.access,
    semaphores: [
      ...settings.globalSemaphores.map((semaphore) => ({ ...semaphore, global: true })),
      ...[...layout.semaphores.values()].map(({ definition }) => ({ ...definition.settings, global: false })),
    ],
  };
}

function summarizeProblems(problems: readonly Problem[]): ConfigProblem[] {
  const errorsFirst = [...problems.filter(isError), ...problems.filter((problem) => !isError(problem))];
  const [next, ...rest] = errorsFirst.slice(MAX_SUMMARY_PROBLEMS);
  const message = `There are ${rest.length + 1} more problems. Run "sluice check" to see them all.`;

  const shown = errorsFirst.slice(0, MAX_SUMMARY_PROBLEMS);
  return [...shown, ...(next ? [{ severity: next.severity, message }] : [])].map(summarizeProblem);
}
