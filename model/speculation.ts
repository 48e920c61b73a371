import type { BranchId, Change, RefUpdate } from './change.ts';

/** What an item tests: a change on top of those ahead, or a ref as it is. */
export type Subject =
  { readonly kind: 'change'; readonly change: Change } | { readonly kind: 'ref'; readonly update: RefUpdate };

/** A branch as it will be once some changes have merged. */
export interface FutureBranch extends BranchId {
  readonly commit: string;
}

/** The result of merging one change speculatively. */
export interface Merge extends FutureBranch {
  /** The commit that the change was merged on top of. */
  readonly base: string;
  readonly tree: string;
}
