import { noItems, type ConfigFile, type Definitions } from '../items/file.ts';
import { JOB_KINDS } from '../items/kinds.ts';
import { liesAt, STANDARD_PATHS } from '../tenant/paths.ts';
import type { ProjectSettings } from '../tenant/settings.ts';
import { problemAt, type BranchConfig, type Origin, type Tenant } from './layout.ts';
import { CHECKS } from './permissions.ts';

/** A file of a branch, or the reason why it could not be read. */
export type BranchFile = { readonly path: string } & (
  { readonly file: ConfigFile } | { readonly fault: string }
);

/** Takes from a branch's files, which are in the order of loading, what the tenant includes and allows. */
export function placeBranch(
  tenant: Tenant,
  project: ProjectSettings,
  branch: string,
  files: readonly BranchFile[],
): BranchConfig {
  const config: BranchConfig = { items: noItems(), problems: [], paths: files.map(({ path }) => path) };
  let chosen: string | undefined;

  for (const entry of files) {
    const { path } = entry;
    const place = { project: project.project, branch, path };
    const standard = STANDARD_PATHS.find((candidate) => liesAt(path, candidate));
    chosen ??= standard;

    if (chosen && standard && standard !== chosen) {
      const message = `This file is ignored, because ${chosen} comes first. Keep all configuration in one of them.`;
      config.problems.push({ ...place, severity: 'warning', message });
    } else if ('fault' in entry) {
      config.problems.push({ ...place, severity: 'error', message: entry.fault });
    } else {
      placeFile(config, tenant, { project, branch, path, file: entry.file });
    }
  }
  return config;
}

function placeFile(config: BranchConfig, tenant: Tenant, origin: Origin): void {
  const { kinds } = origin.project;

  for (const { kind, ...finding } of origin.file.findings) {
    if (kind === undefined || kinds.includes(kind)) config.problems.push(problemAt(origin, finding));
  }
  for (const kind of JOB_KINDS) if (kinds.includes(kind)) placeKind(kind, config, tenant, origin);
}

// eslint-disable-next-line @typescript-eslint/no-unnecessary-type-parameters -- it ties the three lookups together
function placeKind<Kind extends keyof Definitions>(
  kind: Kind,
  config: BranchConfig,
  tenant: Tenant,
  origin: Origin,
): void {
  for (const definition of origin.file.items[kind]) {
    const before = config.problems.length;
    const { name } = definition;

    for (const finding of CHECKS[kind](definition, tenant, origin.project)) {
      const job = kind === 'job' ? name : undefined;
      config.problems.push(problemAt(origin, { ...finding, job, item: { kind, name } }));
    }
    if (config.problems.length === before) config.items[kind].push({ definition, origin });
  }
}
