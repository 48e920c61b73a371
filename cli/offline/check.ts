import {
  formatProblem,
  isError,
  showProblem,
  type Problem,
  type ShownProblem,
} from '../../config/problem.ts';
import { tenantNamed } from '../../config/tenant/read.ts';
import { pluralize } from '../../web/wording.ts';
import { EXIT_FAILED } from '../program.ts';
import { printable, printJson, say } from '../terminal.ts';
import { withSite, type OfflineSite, type SiteOptions } from './site.ts';

export interface CheckReport {
  readonly tenants: { readonly name: string; readonly projects: number; readonly jobs: number }[];
  readonly errors: (ShownProblem & { readonly tenant: string | null })[];
}

export async function check(options: SiteOptions): Promise<void> {
  const report = await withSite(options, (offline) => {
    for (const notice of offline.site.notices) console.error(`notice: ${printable(notice)}`);
    return checkSite(offline, options.tenant);
  });

  if (options.json) printJson(report);
  else print(report);
  if (report.errors.some(isError)) process.exitCode = EXIT_FAILED;
}

export async function checkSite({ tenantFile, load }: OfflineSite, only?: string): Promise<CheckReport> {
  const report: CheckReport = { tenants: [], errors: [] };
  const add = (tenant: string | null, problems: readonly Problem[]) => {
    for (const { severity, ...rest } of inFileOrder(problems))
      report.errors.push({ severity, tenant, ...rest });
  };

  const chosen = tenantFile.tenants.filter(({ name }) => (only ?? name) === name);
  // For an unknown tenant, this call throws an error that lists the known ones.
  if (only !== undefined && chosen.length === 0) tenantNamed(tenantFile, only);

  add(null, tenantFile.problems);
  for (const { name, settings, problems } of chosen) {
    add(name, problems);
    if (!settings) continue;

    const layout = await load(settings);
    add(name, layout.problems);
    report.tenants.push({ name, projects: settings.projects.length, jobs: layout.jobs.size });
  }
  return report;
}

function inFileOrder(problems: readonly Problem[]): ShownProblem[] {
  const fileOf = ({ project, branch, path }: ShownProblem) => [project, branch, path].join('\n');
  const lineOf = ({ position }: ShownProblem) => position?.line ?? 0;

  return problems
    .map(showProblem)
    .sort((a, b) => (fileOf(a) === fileOf(b) ? lineOf(a) - lineOf(b) : fileOf(a) < fileOf(b) ? -1 : 1));
}

function print({ tenants, errors }: CheckReport): void {
  const hasSeveral =
    new Set([...tenants.map(({ name }) => name), ...errors.flatMap(({ tenant }) => tenant ?? [])]).size > 1;

  for (const problem of errors) {
    const label = hasSeveral && problem.tenant !== null ? `[${printable(problem.tenant)}] ` : '';
    console.error(`${label}${formatProblem(problem)}\n`);
  }
  for (const { name, projects, jobs } of tenants)
    say(`${name}: ${pluralize(projects, 'project')}, ${pluralize(jobs, 'job')}`);

  const failures = errors.filter(isError).length;
  say(`${pluralize(failures, 'error')}, ${pluralize(errors.length - failures, 'warning')}`);
}
