/** What a project's checkouts hold besides the files of its commit. */
import type { ProjectId } from '../change.ts';

export interface CheckoutOptions {
  readonly submodules?: true;
  /** Git LFS pointers are replaced with their files. */
  readonly lfs?: true;
}

/** A project of the tenant, which a submodule may name. */
export interface TenantProject extends ProjectId, Pick<CheckoutOptions, 'lfs'> {
  readonly canonicalName: string;
  readonly defaultBranch: string;
  /** True if its changes land as new commits, as with a squash or a rebase. */
  readonly rewritesCommits?: true;
}
