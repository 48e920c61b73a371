/** Freezes which of a job's checkouts get their submodules and their Git LFS files. */
import type { CheckoutOptions } from '../../model/builds/checkout-options.ts';
import type { RunnableJob } from '../../model/job.ts';
import { NOOP, type Layout } from '../layout/layout.ts';
import { checkoutOptionsOf, tenantProjectsOf } from '../layout/projects.ts';
import type { ProjectSettings } from '../tenant/settings.ts';
import type { FrozenJob } from './job.ts';

type NamedOptions = CheckoutOptions & { readonly canonicalName: string };

/** Lists the job's projects that have an option on. A job that no executor runs has no checkouts. */
export function checkoutOptionsIn(
  layout: Layout,
  underTest: ProjectSettings,
  job: FrozenJob,
): NamedOptions[] {
  if (job.gearman ?? job.external ?? job.name === NOOP) return [];

  const projects = new Set([underTest, ...job.requiredProjects.map(({ project }) => project)]);
  return [...projects]
    .map((project) => ({ canonicalName: project.canonicalName, ...checkoutOptionsOf(layout, project) }))
    .filter(({ submodules, lfs }) => submodules ?? lfs)
    .sort((a, b) => (a.canonicalName < b.canonicalName ? -1 : 1));
}

/** An executor knows no tenant, so a job that has submodules to fill carries the projects that they may name. */
export function submoduleSourcesOf(
  layout: Layout,
  underTest: ProjectSettings,
  job: FrozenJob,
): Pick<RunnableJob, 'tenantProjects'> {
  const hasSubmodules = checkoutOptionsIn(layout, underTest, job).some(({ submodules }) => submodules);
  return hasSubmodules ? { tenantProjects: tenantProjectsOf(layout) } : {};
}

/** Names the projects that have each option on, for `sluice freeze`. An option that none has is absent. */
export function checkoutOptionsJson(
  layout: Layout,
  underTest: ProjectSettings,
  job: FrozenJob,
): Partial<Record<keyof CheckoutOptions, string[]>> {
  const all = checkoutOptionsIn(layout, underTest, job);
  const entries = (['submodules', 'lfs'] as const).flatMap((key) => {
    const names = all.filter((options) => options[key]).map(({ canonicalName }) => canonicalName);
    return names.length > 0 ? [[key, names] as const] : [];
  });
  return Object.fromEntries(entries);
}
