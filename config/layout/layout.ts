/** A layout is a tenant's whole configuration at one moment. It is immutable, and shares items with other layouts. */
import type { Dialect } from '../dialect.ts';
import type { ConfigFile, ItemTypes } from '../items/file.ts';
import type { JobDefinition } from '../items/job.ts';
import type { Stanza } from '../items/project.ts';
import { error, type Finding, type Problem } from '../problem.ts';
import type { ProjectIndex } from '../tenant/project-index.ts';
import type { ProjectSettings, TenantSettings } from '../tenant/settings.ts';
import type { Path } from '../yaml/values.ts';

export interface TenantContext {
  readonly settings: TenantSettings;
  readonly projects: ProjectIndex;
  /** The ways in which each connection's forge can merge, by the connection's name. */
  readonly merging: ReadonlyMap<string, Dialect['merging']>;
}

export interface ItemOrigin {
  readonly project: ProjectSettings;
  readonly branch: string;
  readonly path: string;
  readonly file: ConfigFile;
}

/** An item, with the file from which it was loaded. */
export interface Sourced<Definition> {
  readonly definition: Definition;
  readonly origin: ItemOrigin;
}

export type Variant = Sourced<JobDefinition>;

/** The items and problems that one branch adds to a tenant. */
export interface BranchConfig {
  readonly items: { readonly [Kind in keyof ItemTypes]: Sourced<ItemTypes[Kind]>[] };
  readonly problems: Problem[];
  /** The paths of the branch's files, in the order of loading. */
  readonly paths: readonly string[];
  /** The keys of the items that are kept from an earlier version of the branch, because an error dropped them. */
  readonly kept?: readonly string[];
}

export interface ProjectContents {
  /** The default branch on the forge. A project's own `default-branch` overrides it. */
  readonly defaultBranch: string;
  /** The branches that the tenant includes, in the order of loading. */
  readonly branches: readonly string[];
  /** The configuration of each branch that has any, in the same order. */
  readonly configs: ReadonlyMap<string, BranchConfig>;
  /** The reason why the project could not be read. */
  readonly fault?: string;
}

type ByName<Kind extends keyof ItemTypes> = ReadonlyMap<string, Sourced<ItemTypes[Kind]>>;

export interface Layout {
  readonly tenant: TenantContext;
  readonly contents: ReadonlyMap<ProjectSettings, ProjectContents>;
  readonly pipelines: ByName<'pipeline'>;
  readonly nodesets: ByName<'nodeset'>;
  readonly secrets: ByName<'secret'>;
  readonly semaphores: ByName<'semaphore'>;
  readonly queues: ByName<'queue'>;
  readonly jobs: ReadonlyMap<string, readonly Variant[]>;
  readonly templates: ReadonlyMap<string, readonly Sourced<Stanza>[]>;
  /** The `project` items that apply to each project. Items that name it come before items that match it by pattern. */
  readonly stanzas: ReadonlyMap<ProjectSettings, readonly Sourced<Stanza>[]>;
  readonly problems: readonly Problem[];
}

/** This built-in job passes at once and runs nowhere. */
export const NOOP = 'noop';

export function isJob(layout: Layout, name: string): boolean {
  return name === NOOP || layout.jobs.has(name);
}

export function problemAt({ project, branch, path, file }: ItemOrigin, finding: Finding): Problem {
  // A v2 layout is in no project.
  const repository = project.project && { project: project.project, branch };
  return { ...finding, ...repository, path, document: file.document };
}

/** Makes an error that points at an item, or at the value to which `keys` lead within it. */
export function errorIn({ definition, origin }: Sourced<{ at: Path }>, keys: Path, message: string): Problem {
  return problemAt(origin, error([...definition.at, ...keys], message));
}

export function describeOrigin({ project, branch, path }: ItemOrigin): string {
  return project.project ? `${project.project} (${branch}) ${path}` : path;
}
