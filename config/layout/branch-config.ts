import { emptyItems, type ConfigFile, type ItemTypes } from '../items/file.ts';
import { CORE_KINDS } from '../items/kinds.ts';
import { isAtPath, STANDARD_PATHS } from '../tenant/paths.ts';
import type { ProjectSettings } from '../tenant/settings.ts';
import { problemAt, type BranchConfig, type ItemOrigin, type TenantContext } from './layout.ts';
import { PERMISSION_CHECKS } from './permissions.ts';

/** A file of a branch, or the reason why it could not be read. */
export type BranchFile = { readonly path: string } & (
  { readonly file: ConfigFile } | { readonly fault: string }
);

/** Collects the items of a branch that the tenant includes and permits. `files` must be in the order of loading. */
export function loadBranchConfig(
  tenant: TenantContext,
  project: ProjectSettings,
  branch: string,
  files: readonly BranchFile[],
): BranchConfig {
  const config: BranchConfig = { items: emptyItems(), problems: [], paths: files.map(({ path }) => path) };
  let chosen: string | undefined;

  for (const entry of files) {
    const { path } = entry;
    const location = { project: project.project, branch, path };
    const standard = STANDARD_PATHS.find((candidate) => isAtPath(path, candidate));
    chosen ??= standard;

    if (chosen && standard && standard !== chosen) {
      const message = `This file is ignored, because ${chosen} comes first. Keep all configuration in one of them.`;
      config.problems.push({ ...location, severity: 'warning', message });
    } else if ('fault' in entry) {
      config.problems.push({ ...location, severity: 'error', message: entry.fault });
    } else {
      loadFile(config, tenant, { project, branch, path, file: entry.file });
    }
  }
  return config;
}

function loadFile(config: BranchConfig, tenant: TenantContext, origin: ItemOrigin): void {
  const { kinds } = origin.project;

  for (const { kind, ...finding } of origin.file.findings) {
    if (kind === undefined || kinds.includes(kind)) config.problems.push(problemAt(origin, finding));
  }
  for (const kind of CORE_KINDS) if (kinds.includes(kind)) loadKind(kind, config, tenant, origin);
}

// eslint-disable-next-line @typescript-eslint/no-unnecessary-type-parameters -- it ties the three lookups together
function loadKind<Kind extends keyof ItemTypes>(
  kind: Kind,
  config: BranchConfig,
  tenant: TenantContext,
  origin: ItemOrigin,
): void {
  for (const definition of origin.file.items[kind]) {
    const { name } = definition;
    const job = kind === 'job' ? name : undefined;
    const findings = [...PERMISSION_CHECKS[kind](definition, { ...tenant, author: origin.project })];

    for (const finding of findings)
      config.problems.push(problemAt(origin, { ...finding, job, item: { kind, name } }));
    if (findings.length === 0) config.items[kind].push({ definition, origin });
  }
}
