/** Freezes the job graph that `sluice freeze` or `sluice why` is asked about. */
import { freezeCandidates, type Candidates } from '../../config/freeze/candidates.ts';
import { buildGraph, type JobGraph } from '../../config/freeze/graph.ts';
import type { TestedRef } from '../../config/layout/branch-rules.ts';
import type { Layout } from '../../config/layout/layout.ts';
import { defaultBranchOf } from '../../config/layout/projects.ts';
import { isError, summarizeProblem } from '../../config/problem.ts';
import { didYouMean } from '../../config/suggest.ts';
import type { ProjectIndex } from '../../config/tenant/project-index.ts';
import { tenantNamed, tenantNamesOf } from '../../config/tenant/read.ts';
import type { ProjectSettings, TenantSettings } from '../../config/tenant/settings.ts';
import { quoteList } from '../../config/validate.ts';
import { TAGS } from '../../git/refs/refs.ts';
import { UserError } from '../../model/faults/errors.ts';
import { pluralize } from '../../web/wording.ts';
import { branchesContaining } from '../../workers/freezer/containing-branches.ts';
import { UsageError } from '../program.ts';
import { warn } from '../terminal.ts';
import { withSite, type OfflineSite, type SiteOptions } from './site.ts';

export interface TargetOptions extends SiteOptions {
  readonly pipeline?: string;
  readonly project?: string;
  readonly branch?: string;
  readonly tag?: string;
  readonly files?: readonly string[];
}

export interface FrozenTarget {
  readonly candidates: Candidates;
  readonly graph: JobGraph;
}

export function freezeTarget(options: TargetOptions): Promise<FrozenTarget> {
  const { pipeline, project: name } = options;
  if (pipeline === undefined || name === undefined) throw new UsageError('Give --pipeline and --project.');

  return withSite(options, async (offline) => {
    const layout = await offline.load(chooseTenant(offline, options));
    const errors = layout.problems.filter(isError).length;
    if (errors > 0)
      warn(`The tenant has ${pluralize(errors, 'error')}, so jobs may be missing. Run "sluice check".`);

    checkPipeline(layout, pipeline);
    const project = projectNamed(layout.tenant.projects, name);
    const testedRef = await testedRefOf(offline, layout, project, options);
    const candidates = freezeCandidates(layout, { project, pipeline, testedRef });

    const files = options.files
      ?.flatMap((list) => list.split(','))
      .filter(Boolean)
      .map((file) => file.replace(/^\.\//, ''));
    return { candidates, graph: buildGraph(candidates, files && { files }) };
  });
}

export function chooseTenant(offline: OfflineSite, { tenant }: Partial<SiteOptions>): TenantSettings {
  return tenantNamed(offline.tenantFile, tenant ?? onlyTenant(offline)).settings;
}

function onlyTenant({ tenantFile }: OfflineSite): string {
  const [first, ...others] = tenantNamesOf(tenantFile);
  if (first === undefined) throw new UserError('The tenant file has no tenant. Add one.');
  if (others.length > 0) throw new UsageError(`Give --tenant: ${quoteList([first, ...others], 'or')}.`);
  return first;
}

export function checkPipeline({ pipelines }: Layout, name: string): void {
  if (pipelines.has(name)) return;
  const hint = didYouMean(name, pipelines.keys()) || ` It has ${quoteList(pipelines.keys(), 'and')}.`;
  throw new UserError(`The tenant has no pipeline "${name}".${hint}`);
}

export function projectNamed(projects: ProjectIndex, name: string): ProjectSettings {
  const project = projects.named(name);
  if (!project) throw new UserError(summarizeProblem(projects.notFound(name, [])).message);
  return project;
}

async function testedRefOf(
  { mirror }: OfflineSite,
  layout: Layout,
  project: ProjectSettings,
  options: TargetOptions,
): Promise<TestedRef> {
  if (options.tag !== undefined) {
    const ref = TAGS + options.tag;
    if (layout.tenant.settings.v2) return { ref, containing: [] };

    const id = (await mirror.repository(project)).ref(ref);
    if (id === undefined)
      throw new UserError(`${project.project} has no tag "${options.tag}". Fetch it, or make it.`);
    return { ref, containing: await branchesContaining(mirror, project, id) };
  }

  const branch = options.branch ?? defaultBranchOf(layout, project);
  const branches = layout.contents.get(project)?.branches ?? [];
  if (branches.length > 0 && !branches.includes(branch)) {
    warn(`The tenant has no branch "${branch}" of ${project.project}.${didYouMean(branch, branches)}`);
  }
  return { branch };
}
