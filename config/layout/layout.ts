/** A tenant's whole configuration at one moment. It never changes, and shares its items with other layouts. */
import type { Dialect } from '../dialect.ts';
import type { ConfigFile, Definitions } from '../items/file.ts';
import type { JobDefinition } from '../items/job.ts';
import type { Stanza } from '../items/project.ts';
import type { Finding, Problem } from '../problem.ts';
import type { Directory } from '../tenant/project-index.ts';
import type { ProjectSettings, TenantSettings } from '../tenant/settings.ts';

export interface Tenant {
  readonly settings: TenantSettings;
  readonly projects: Directory;
  /** How each connection's forge can merge. */
  readonly merging: ReadonlyMap<string, Dialect['merging']>;
}

export interface Origin {
  readonly project: ProjectSettings;
  readonly branch: string;
  readonly path: string;
  readonly file: ConfigFile;
}

/** An item, and where it was found. */
export interface Placed<Definition> {
  readonly definition: Definition;
  readonly origin: Origin;
}

export type Variant = Placed<JobDefinition>;

/** What one branch gives to a tenant. */
export interface BranchConfig {
  readonly items: { readonly [Kind in keyof Definitions]: Placed<Definitions[Kind]>[] };
  readonly problems: Problem[];
  /** Its files, in the order of loading. */
  readonly paths: readonly string[];
  /** The keys of the items that it has from an earlier version, because an error has dropped them. */
  readonly kept?: readonly string[];
}

export interface ProjectContents {
  /** As the forge has it. A project's own `default-branch` comes before this. */
  readonly defaultBranch: string;
  /** Those that the tenant takes, in the order of loading. */
  readonly branches: readonly string[];
  /** By branch, in the same order. */
  readonly configs: ReadonlyMap<string, BranchConfig>;
  /** Why it could not be read. */
  readonly fault?: string;
}

type ByName<Kind extends keyof Definitions> = ReadonlyMap<string, Placed<Definitions[Kind]>>;

export interface Layout {
  readonly tenant: Tenant;
  readonly contents: ReadonlyMap<ProjectSettings, ProjectContents>;
  readonly pipelines: ByName<'pipeline'>;
  readonly nodesets: ByName<'nodeset'>;
  readonly secrets: ByName<'secret'>;
  readonly semaphores: ByName<'semaphore'>;
  readonly queues: ByName<'queue'>;
  readonly jobs: ReadonlyMap<string, readonly Variant[]>;
  readonly templates: ReadonlyMap<string, readonly Placed<Stanza>[]>;
  /** The `project` items that apply to each project. Those that name it come before those with a pattern. */
  readonly stanzas: ReadonlyMap<ProjectSettings, readonly Placed<Stanza>[]>;
  readonly problems: readonly Problem[];
}

/** The built-in job, which passes at once and runs nowhere. */
export const NOOP = 'noop';

export function isJob(layout: Layout, name: string): boolean {
  return name === NOOP || layout.jobs.has(name);
}

export function problemAt({ project, branch, path, file }: Origin, finding: Finding): Problem {
  // A v2 layout is in no project.
  return {
    ...finding,
    ...(project.project && { project: project.project, branch }),
    path,
    document: file.document,
  };
}

export function describeOrigin({ project, branch, path }: Origin): string {
  return project.project ? `${project.project} (${branch}) ${path}` : path;
}
