/** What is asked of the merger, and the answers. A request may come twice, and must be safe to repeat. */
import type { Change, FileList } from '../change.ts';
import type { LaneMap, Lanes } from '../lanes.ts';
import type { MergeMode } from '../pipeline.ts';
import type { FutureBranch, Merge } from '../speculation.ts';
import type { RunAttempt } from './executor.ts';

export interface Speculate {
  readonly type: 'speculate';
  readonly generation: number;
  readonly change: Change;
  readonly mode: MergeMode;
  /** The speculative commit to build on. Without it, the tip of the change's branch. */
  readonly base?: string;
  /** The time that new commits carry, which makes their ids the same on every merger. */
  readonly timeMs: number;
  /** True if the pipeline neither merges nor trusts the change. Commits that it does not own may then lie under it. */
  readonly isTrial?: boolean;
  /** The commits of `builtOn` that were merged on the way to `base`. An empty one has left no other trace there. */
  readonly mergedBefore?: readonly string[];
}

export type SpeculateAnswer =
  | {
      readonly type: 'speculated';
      readonly generation: number;
      readonly merge: Merge;
      /** The id of a blob with the list of paths that differ, or the list itself while it is short. */
      readonly files: FileList;
    }
  | {
      readonly type: 'conflicted';
      readonly generation: number;
      readonly base: string;
      readonly reason: string;
    };

/** Asks which lanes some changes touch, each as it differs from its branch. */
export interface Survey {
  readonly type: 'survey';
  readonly item: string;
  readonly changes: readonly { readonly change: Change; readonly laneMap: LaneMap }[];
}

export interface Surveyed {
  readonly type: 'surveyed';
  readonly item: string;
  readonly lanes: Lanes;
}

/** Merges changes that have passed again, on their branches as other lanes have left them. */
export interface Refit {
  readonly type: 'refit';
  readonly item: string;
  readonly steps: readonly {
    readonly change: Change;
    readonly mode: MergeMode;
    readonly laneMap?: LaneMap;
  }[];
  readonly lanes: Lanes;
  readonly tested: readonly FutureBranch[];
  readonly timeMs: number;
}

export interface Refitted {
  readonly type: 'refitted';
  readonly item: string;
  /** One merge for each step. This is absent if the result differs from the test in anything but other lanes. */
  readonly merges?: readonly Merge[];
}

/** Asks for the digest of what a build would run on, if it started now. */
export interface DigestInputs extends Pick<RunAttempt, 'definition' | 'context' | 'inherited'> {
  readonly type: 'digest-inputs';
  readonly ticket: string;
}

export interface InputsDigested {
  readonly type: 'inputs-digested';
  readonly ticket: string;
  readonly inputs: string;
}

export type MergerRequest = Speculate | Survey | Refit | DigestInputs;
