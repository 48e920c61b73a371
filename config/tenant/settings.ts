/** A tenant as its file describes it, with every default applied. It is plain data, and is stored. */
import type { Access } from '../../model/site/access.ts';
import type { ProjectId } from '../../model/change.ts';
import type { TenantLimits } from '../../model/pipeline.ts';
import type { ItemKind } from '../items/kinds.ts';
import type { V2Site } from '../site/site.ts';

export interface TenantSettings {
  readonly name: string;
  /** Config projects first. Their configuration is loaded in this order. */
  readonly projects: readonly ProjectSettings[];
  readonly defaultParent: string;
  readonly defaultAnsibleVersion?: string;
  readonly limits: TenantLimits;
  /** In these two, -1 sets no limit. */
  readonly maxNodesPerJob: number;
  readonly maxJobTimeoutSeconds: number;
  readonly maxOidcTtlSeconds: number;
  readonly allowedOidcIssuers: readonly string[];
  readonly allowedTriggers?: readonly string[];
  readonly allowedReporters?: readonly string[];
  /** Patterns. With none, every label is allowed. */
  readonly allowedLabels: readonly string[];
  readonly disallowedLabels: readonly string[];
  readonly globalSemaphores: readonly { readonly name: string; readonly max: number }[];
  readonly access: Access;
  /** For a Zuul v2 site, whose one file holds all its configuration. */
  readonly v2?: V2Source;
}

export interface V2Source extends V2Site {
  /** As it is shown. */
  readonly path: string;
  readonly text: string;
  /** The absolute paths of its Python files. */
  readonly includes: readonly string[];
}

export interface ProjectSettings extends ProjectId {
  /** `<hostname>/<project>` */
  readonly canonicalName: string;
  readonly trusted: boolean;
  /** The kinds of item that are loaded from it. */
  readonly kinds: readonly ItemKind[];
  /** The projects whose jobs it may define again, to no effect. */
  readonly shadows?: readonly string[];
  /** A folder ends in a slash. */
  readonly extraPaths?: readonly string[];
  readonly loadBranch?: string;
  /** These three are patterns for a whole name. */
  readonly includeBranches?: readonly string[];
  readonly excludeBranches?: readonly string[];
  readonly dynamicBranches?: readonly string[];
  readonly excludesUnprotected?: boolean;
  readonly excludesLocked?: boolean;
  readonly impliedBranchMatchers?: boolean;
  /** Patterns for the other untrusted projects that it may configure. */
  readonly configures?: readonly string[];
  readonly forbidsBaseJobs?: boolean;
  /** Whether not even its branches are read. So a v2 site starts without cloning its projects. */
  readonly isUnread?: boolean;
}
