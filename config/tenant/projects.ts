/** Reads a tenant's `source`. */
import type { Dialects } from '../dialect.ts';
import { unknownConnection } from '../items/driver-entries.ts';
import { ITEM_KINDS, JOB_KINDS, LAUNCHER_KINDS, type ItemKind } from '../items/kinds.ts';
import { error, type Finding } from '../problem.ts';
import type { Connection } from '../site/site.ts';
import { describe, validate } from '../validate.ts';
import { entryOf, isList, isMapping, type Path, type Value } from '../yaml/values.ts';
import { Directory, isMatchedBy } from './project-index.ts';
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
  readonly connections: readonly Pick<Connection, 'name' | 'driver' | 'hostname'>[];
  readonly dialects: Dialects;
  readonly defaultAnsibleVersion?: string;
}

export interface Faults {
  /** They leave the tenant's meaning in doubt, so it is not loaded. */
  readonly fatal: Finding[];
  /** The tenant loads without the part that they name. */
  readonly local: Finding[];
}

interface Listed {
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
  faults: Faults,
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
  checkTogether(listed, faults);

  const projects = listed.map(({ project }) => project);
  return [...projects.filter(({ trusted }) => trusted), ...projects.filter(({ trusted }) => !trusted)];
}

function readSource(value: Value, at: Path, scope: Omit<Scope, 'trusted' | 'kinds'>): Listed[] {
  const source = validate(sourceSchema, value, at, scope.findings);

  return (['config-projects', 'untrusted-projects'] as const).flatMap((key) => {
    const trusted = key === 'config-projects';
    const kinds = trusted ? ITEM_KINDS : JOB_KINDS;
    return (source?.[key] ?? []).flatMap((entry, index) =>
      readEntry(entry, [...at, key, index], { ...scope, trusted, kinds }),
    );
  });
}

function readEntry(entry: Value, at: Path, scope: Scope): Listed[] {
  if (typeof entry === 'string') return listProject(entry, {}, at, scope);

  const [first, second] = isMapping(entry) ? Object.entries(entry) : [];
  const members = entryOf(entry, 'projects');
  if (members !== undefined && (second ?? isList(members))) return readGroup(entry, at, scope);

  if (first && !second) {
    const [name, value] = first;
    const schema = scope.trusted ? configProjectSchema : untrustedProjectSchema;
    const options = validate<ProjectOptions>(schema, value ?? {}, [...at, name], scope.findings);
    return options ? listProject(name, options, [...at, name], scope) : [];
  }

  scope.findings.push(
    first && second
      ? error(
          [...at, second[0]],
          `"${second[0]}" stands beside the project "${first[0]}". Indent it further.`,
        )
      : error(at, `This must be the name of a project, not ${describe(entry)}.`),
  );
  return [];
}

function readGroup(entry: Value, at: Path, scope: Scope): Listed[] {
  const group = validate(groupSchema, entry, at, scope.findings);
  if (!group) return [];

  const inner = { ...scope, kinds: narrow(scope.kinds, group) };
  return group.projects.flatMap((member, index) => readEntry(member, [...at, 'projects', index], inner));
}

function narrow(inherited: readonly ItemKind[], options: ProjectOptions): ItemKind[] {
  const included = [
    ...(options.include ?? inherited),
    ...(options['include-provider-config'] ? LAUNCHER_KINDS : []),
  ];
  return ITEM_KINDS.filter((kind) => included.includes(kind) && !options.exclude?.includes(kind));
}

/** The name becomes a path, in a mirror and in every job's workspace. */
export function faultInProjectName(name: string): string | undefined {
  const isUnfit = name.split('/').some((part) => /^\.{0,2}$|\p{Cc}/u.test(part));
  return isUnfit ? `${describe(name)} cannot name a project. Write a name such as org/app.` : undefined;
}

function listProject(name: string, options: ProjectOptions, at: Path, scope: Scope): Listed[] {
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
    kinds: narrow(scope.kinds, options),
    ...withoutAbsent({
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

/** Thousands of these are stored, and most set nothing. */
function withoutAbsent<Fields extends object>(fields: Fields): Partial<Fields> {
  return Object.fromEntries(
    Object.entries(fields).filter(([, value]) => value !== undefined),
  ) as Partial<Fields>;
}

function checkTogether(listed: readonly Listed[], { fatal, local }: Faults): void {
  const directory = new Directory(listed.map(({ project }) => project));
  const configProjects = directory.all.filter(({ trusted }) => trusted);
  const seen = new Set<string>();

  for (const { project, at } of listed) {
    if (seen.has(project.canonicalName)) {
      fatal.push(error(at, `The project "${project.project}" is listed twice in this tenant. Remove one.`));
    }
    seen.add(project.canonicalName);

    for (const [index, name] of project.shadows?.entries() ?? []) {
      if (!directory.named(name)) local.push(directory.notFound(name, [...at, 'shadow', index]));
    }

    for (const [index, regex] of project.configures?.entries() ?? []) {
      const reached = configProjects.find((other) => isMatchedBy(regex, other))?.project;
      const message = `An untrusted project may not configure the config project "${reached ?? ''}". Narrow this.`;
      if (reached) fatal.push(error([...at, 'configure-projects', index], message));
    }
  }
}
