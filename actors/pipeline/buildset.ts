/** A buildset is one test of a queue item, on one base. The pipeline keeps this summary of each. */
import type { MergeMode } from '../../model/pipeline.ts';
import type { FutureBranch, Merge } from '../../model/speculation.ts';
import type { Verdict } from './messages.ts';

/** What an item is tested on top of. */
export interface Base {
  /** The nearest item ahead whose changes are in the test. Without one, the base is the branches' tips. */
  readonly testedOn?: string;
  /** If this is set, the item inherits no speculative commits. It merges these items itself, in this order. */
  readonly under?: readonly string[];
}

/** What a buildset has in every phase but `blocked`. */
export interface Speculation extends Base {
  readonly generation: number;
  /** The branches as this item leaves them, each with the item that was the last to change it. */
  readonly future: readonly (FutureBranch & { readonly item: string })[];
  /** The merge mode and the speculative merge of each of the item's steps. */
  readonly modes: readonly MergeMode[];
  readonly merges: readonly Merge[];
  /** The items that share the buildset, this one included, if there are several. */
  readonly batch?: readonly string[];
}

export type BuildsetPhase =
  /** The item's changes are being merged, and its jobs frozen. */
  | { readonly phase: 'preparing' }
  /** The item is prepared, and waits for more items to join its batch. */
  | { readonly phase: 'gathered' }
  /** The last item of the batch runs the jobs for this one. */
  | { readonly phase: 'riding' }
  /** Jobs are running. `holdsFollowing` is true until those with `hold-following-changes` have ended. */
  | { readonly phase: 'testing'; readonly holdsFollowing: boolean }
  /** The buildset cannot pass any more, though some jobs are still running. */
  | { readonly phase: 'failing'; readonly holdsFollowing?: boolean }
  | { readonly phase: 'passed'; readonly verdict: Verdict }
  | { readonly phase: 'failed'; readonly verdict: Verdict }
  /** The forge has been asked to merge the item, or an earlier item of its batch. */
  | { readonly phase: 'landing'; readonly verdict: Verdict };

/** A `blocked` item has a place in the window and runs nothing, because an item that it needs is failing. */
export type Buildset = (Speculation & BuildsetPhase) | { readonly phase: 'blocked' };

/** True if items behind this one must leave it out of their speculative merge. */
export function isLeftOut({ phase }: Buildset): boolean {
  return phase === 'failing' || phase === 'failed' || phase === 'blocked';
}

/** True while a job with `hold-following-changes` has not ended. */
export function holdsFollowing(buildset: Buildset | undefined): boolean {
  return (buildset?.phase === 'testing' || buildset?.phase === 'failing') && buildset.holdsFollowing === true;
}

/** True if no item may start on top of this buildset yet. */
export function keepsOthersWaiting(buildset: Buildset): boolean {
  return buildset.phase === 'preparing' || holdsFollowing(buildset);
}

/** Moves a buildset to another phase, and drops the fields of the phase that it was in. */
export function inPhase(speculation: Speculation, phase: BuildsetPhase): Speculation & BuildsetPhase {
  const { generation, testedOn, under, future, modes, merges, batch } = speculation;
  return { generation, testedOn, under, future, modes, merges, batch, ...phase };
}
