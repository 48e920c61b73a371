import type { CacheSpec } from '../../../model/builds/setup.ts';
import type { RepositoryFiles } from '../repository-files.ts';

/** How one repository is installed and tested with the tools of one ecosystem. */
export interface Recipe {
  /** This is absent if the repository shows no sign of tests. */
  readonly command?: string;
  /** The programs that the command needs. A runtime comes before the tools that run on it. */
  readonly tools: readonly string[];
  /** It holds only what still works when the workspace has another path. */
  readonly cache: CacheSpec;
  readonly env?: Readonly<Record<string, string>>;
  /** Matches the names of the variables that point these tools at a mirror, or at its certificate. */
  readonly mirrorVariables?: RegExp;
  /** The files in which users name a mirror. A job sees none of them. */
  readonly settingsFiles: readonly string[];
  /** An image that has the tools, for a hint in the job. */
  readonly image: string;
}

/** Gives undefined for a repository that does not use the ecosystem. */
export type Ecosystem = (files: RepositoryFiles) => Recipe | undefined | Promise<Recipe | undefined>;
