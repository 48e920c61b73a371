/** Reads a tenant's `source`. */
import { omitUndefined } from '../collections.ts';
import type { Dialects } from '../dialect.ts';
import { unknownConnection } from '../items/driver-entries.ts';
import { CORE_KINDS, ITEM_KINDS, LAUNCHER_KINDS, type ItemKind } from '../items/kinds.ts';
import { error, type Finding } from '../problem.ts';
import type { ConnectionSettings } from '../site/site.ts';
import { describeValue, validate } from '../validate.ts';
import { entryOf, isList, isMapping, type Path, type YamlValue } from '../yaml/values.ts';
import { isMatchedBy, ProjectIndex } from './project-index.ts';
import {
  configProjectSchema,
  groupSchema,
  sourceSchema,
  untrustedProjectSchema,
  type ProjectOptions,
  type WrittenTenant,
} from './schema.ts';
import type { ProjectSettings } from './settings.ts';

export interface SiteContext {
  readonly connections: readonly Pick<ConnectionSettings, 'name' | 'driver' | 'hostname'>[];
  readonly dialects: Dialects;
  readonly defaultAnsibleVersion?: string;
}

export interface TenantFaults {
  /** These errors leave the tenant's meaning in doubt, so the tenant is not loaded. */
  readonly fatal: Finding[];
  /** With these errors the tenant still loads, without the parts that they are about. */
  readonly local: Finding[];
}

interface ListedProject {
  readonly project: ProjectSettings;
  readonly at: Path;
}

interface Scope {
  readonly tenant: WrittenTenant;
  readonly connection: SiteContext['connections'][number];
  readonly trusted: boolean;
  readonly kinds: readonly ItemKind[];
  readonly findings: Finding[];
}

export function readProjects(
  tenant: WrittenTenant,
  at: Path,
  site: SiteContext,
  faults: TenantFaults,
): ProjectSettings[] {
  const listed = Object.entries(tenant.source ?? {}).flatMap(([name, value]) => {
    const here = [...at, 'source', name];
    const connection = site.connections.find((candidate) => candidate.name === name);

    if (connection && site.dialects.get(connection.driver)?.merging) {
      return readSource(value, here, { tenant, connection, findings: faults.fatal });
    }
    const message = connection ? `The connection "${name}" holds no projects. Name a forge's.` : undefined;
    faults.local.push(error(here, message ?? unknownConnection(name, site.connections)));
    return [];
  });

  if (listed.length === 0) faults.fatal.push(...faults.local.splice(0));
  checkAcrossProjects(listed, faults);

  const projects = listed.map(({ project }) => project);
  return [...projects.filter(({ trusted }) => trusted), ...projects.filter(({ trusted }) => !trusted)];
}

function readSource(value: YamlValue, at: Path, scope: Omit<Scope, 'trusted' | 'kinds'>): ListedProject[] {
  const source = validate(sourceSchema, value, at, scope.findings);

  return (['config-projects', 'untrusted-projects'] as const).flatMap((key) => {
    const trusted = key === 'config-projects';
    const kinds = trusted ? ITEM_KINDS : CORE_KINDS;
    return (source?.[key] ?? []).flatMap((entry, index) =>
      readEntry(entry, [...at, key, index], { ...scope, trusted, kinds }),
    );
  });
}

function readEntry(entry: YamlValue, at: Path, scope: Scope): ListedProject[] {
  if (typeof entry === 'string') return listProject(entry, {}, at, scope);

  const [first, second] = isMapping(entry) ? Object.entries(entry) : [];
  const members = entryOf(entry, 'projects');
  if (members !== undefined && (second ?? isList(members))) return readGroup(entry, at, scope);

  if (!first) {
    scope.findings.push(error(at, `This must be the name of a project, not ${describeValue(entry)}.`));
    return [];
  }

  const [name, value] = first;
  if (second) {
    const message = `"${second[0]}" stands beside the project "${name}". Indent it further.`;
    scope.findings.push(error([...at, second[0]], message));
    return [];
  }

  const schema = scope.trusted ? configProjectSchema : untrustedProjectSchema;
  const options = validate<ProjectOptions>(schema, value ?? {}, [...at, name], scope.findings);
  return options ? listProject(name, options, [...at, name], scope) : [];
}

function readGroup(entry: YamlValue, at: Path, scope: Scope): ListedProject[] {
  const group = validate(groupSchema, entry, at, scope.findings);
  if (!group) return [];

  const inner = { ...scope, kinds: narrowKinds(scope.kinds, group) };
  return group.projects.flatMap((member, index) => readEntry(member, [...at, 'projects', index], inner));
}

function narrowKinds(inherited: readonly ItemKind[], options: ProjectOptions): ItemKind[] {
  const ofLauncher = options['include-provider-config'] ? LAUNCHER_KINDS : [];
  const included = [...(options.include ?? inherited), ...ofLauncher];
  return ITEM_KINDS.filter((kind) => included.includes(kind) && !options.exclude?.includes(kind));
}

/** A project's name becomes a path, in a mirror and in every job's workspace, so it must be safe as one. */
export function faultInProjectName(name: string): string | undefined {
  const isUnfit = name.split('/').some((part) => /^\.{0,2}$|\p{Cc}/u.test(part));
  return isUnfit ? `${describeValue(name)} cannot name a project. Write a name such as org/app.` : undefined;
}

function listProject(name: string, options: ProjectOptions, at: Path, scope: Scope): ListedProject[] {
  const { tenant, connection, trusted } = scope;

  const fault = faultInProjectName(name);
  if (fault) {
    scope.findings.push(error(at, fault));
    return [];
  }

  const project: ProjectSettings = {
    connection: connection.name,
    project: name,
    canonicalName: `${connection.hostname}/${name}`,
    trusted,
    kinds: narrowKinds(scope.kinds, options),
    // Thousands of projects are stored, and most set none of these options.
    ...omitUndefined({
      shadows: options.shadow,
      extraPaths: options['extra-config-paths'],
      loadBranch: options['load-branch'],
      includeBranches: options['include-branches'],
      excludeBranches: options['exclude-branches'],
      dynamicBranches: options['always-dynamic-branches'],
      excludesUnprotected: options['exclude-unprotected-branches'] ?? tenant['exclude-unprotected-branches'],
      excludesLocked: options['exclude-locked-branches'] ?? tenant['exclude-locked-branches'],
      impliedBranchMatchers: options['implied-branch-matchers'],
      configures: options['configure-projects'],
      forbidsBaseJobs: options['allow-base-jobs'] === false || undefined,
    }),
  };
  return [{ project, at }];
}

function checkAcrossProjects(listed: readonly ListedProject[], { fatal, local }: TenantFaults): void {
  const projects = new ProjectIndex(listed.map(({ project }) => project));
  const configProjects = projects.all.filter(({ trusted }) => trusted);
  const seen = new Set<string>();

  for (const { project, at } of listed) {
    if (seen.has(project.canonicalName)) {
      fatal.push(error(at, `The project "${project.project}" is listed twice in this tenant. Remove one.`));
    }
    seen.add(project.canonicalName);

    for (const [index, name] of project.shadows?.entries() ?? []) {
      if (!projects.named(name)) local.push(projects.notFound(name, [...at, 'shadow', index]));
    }

    for (const [index, regex] of project.configures?.entries() ?? []) {
      const reached = configProjects.find((other) => isMatchedBy(regex, other))?.project;
      const message = `An untrusted project may not configure the config project "${reached ?? ''}". Narrow this.`;
      if (reached) fatal.push(error([...at, 'configure-projects', index], message));
    }
  }
}
