/** These types describe a tenant with every default applied. They are plain data, and are stored. */
import type { ProjectId } from '../../model/change.ts';
import type { TenantLimits } from '../../model/pipeline.ts';
import type { Access } from '../../model/site/access.ts';
import type { ItemKind } from '../items/kinds.ts';
import type { V2Site } from '../site/site.ts';

export interface TenantSettings {
  readonly name: string;
  /** Configuration is loaded in this order, in which the config projects come first. */
  readonly projects: readonly ProjectSettings[];
  readonly defaultParent: string;
  readonly defaultAnsibleVersion?: string;
  readonly limits: TenantLimits;
  /** In `maxNodesPerJob` and `maxJobTimeoutSeconds`, -1 means no limit. */
  readonly maxNodesPerJob: number;
  readonly maxJobTimeoutSeconds: number;
  readonly maxOidcTtlSeconds: number;
  readonly allowedOidcIssuers: readonly string[];
  readonly allowedTriggers?: readonly string[];
  readonly allowedReporters?: readonly string[];
  /** These are patterns. If there are none, every label is allowed. */
  readonly allowedLabels: readonly string[];
  readonly disallowedLabels: readonly string[];
  readonly globalSemaphores: readonly { readonly name: string; readonly max: number }[];
  readonly access: Access;
  /** Only a Zuul v2 site has this source. Its one layout file holds all its configuration. */
  readonly v2?: V2Source;
}

export interface V2Source extends V2Site {
  /** The path of the layout file, as messages show it. */
  readonly path: string;
  readonly text: string;
  /** The absolute paths of the Python files that the layout includes. */
  readonly includes: readonly string[];
}

export interface ProjectSettings extends ProjectId {
  /** The canonical name is `<hostname>/<project>`. */
  readonly canonicalName: string;
  readonly trusted: boolean;
  /** Only these kinds of item are loaded from the project. */
  readonly kinds: readonly ItemKind[];
  /** This project may repeat the job names of these projects. Its own definitions are then ignored. */
  readonly shadows?: readonly string[];
  /** The project's `extra-config-paths`. A folder ends in a slash. */
  readonly extraPaths?: readonly string[];
  readonly loadBranch?: string;
  /** These three lists hold patterns that must match a whole branch name. */
  readonly includeBranches?: readonly string[];
  readonly excludeBranches?: readonly string[];
  readonly dynamicBranches?: readonly string[];
  readonly excludesUnprotected?: boolean;
  readonly excludesLocked?: boolean;
  readonly impliedBranchMatchers?: boolean;
  /** These patterns match the other untrusted projects that this project may configure. */
  readonly configures?: readonly string[];
  readonly forbidsBaseJobs?: boolean;
  /** True if not even the project's branches are read, which lets a v2 site start without cloning its projects. */
  readonly isUnread?: boolean;
}
