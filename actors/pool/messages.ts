import type { ExecutorOffer } from '../../model/builds/resources.ts';
import type { BuildNeeds } from '../../model/builds/setup.ts';
import type { ProjectId } from '../../model/change.ts';
import type { Hold, Nodeset, ProviderSpec } from '../../model/node.ts';
import type { Precedence } from '../../model/pipeline.ts';
import type { Subject } from '../../model/speculation.ts';
import type { ExecutorId } from '../../model/work/executor.ts';
import type { ProviderAnswer, ProviderRequest } from '../../model/work/provider.ts';
import type { ActorFailed, WorkFailed } from '../../runtime/actor.ts';

/** An executor sends a heartbeat this often. */
export const HEARTBEAT_INTERVAL_MS = 5000;

/** A build's priority in the competition for nodes and executors. */
export interface ClaimPriority {
  readonly precedence: Precedence;
  /** Identifies one queue of one pipeline. Relative priority compares the items within such a line. */
  readonly line: string;
  /** The position of the build's item in its line. A lower rank is further ahead. */
  readonly rank: number;
}

/** Asks for the nodes of one of the nodesets, if there are any, and then for a slot on an executor. */
export interface ClaimSlot extends ClaimPriority {
  readonly type: 'claim-slot';
  readonly build: string;
  readonly event: string;
  readonly tenant: string;
  /** The paused builds that wait for this one, and keep their resources until it ends. */
  readonly awaitedBy: readonly string[];
  readonly nodesets?: readonly Nodeset[];
  /** The project that the build's nodes are counted against. */
  readonly project?: ProjectId;
  readonly holdsSemaphores: boolean;
  readonly needs?: BuildNeeds;
}

export interface ExecutorAlive {
  readonly type: 'executor-alive';
  readonly executor: ExecutorId;
  readonly slots: number;
  readonly zone?: string;
  /** True if an executor with a zone also runs builds whose nodes have none. */
  readonly allowsUnzoned?: boolean;
  /** The reason why the executor takes no more builds for now. */
  readonly refusal?: string;
  /** An executor of an earlier release makes no offer. */
  readonly offer?: ExecutorOffer;
}

/** Describes a failed build, so that holds can be matched against it. */
export interface FailedBuild {
  readonly job: string;
  readonly subject: Subject;
  /** The uuid of the build's last attempt. */
  readonly uuid?: string;
}

export type PoolMessage =
  | {
      readonly type: 'configure-pool';
      readonly relativePriority: boolean;
      readonly providers?: readonly ProviderSpec[];
    }
  | ExecutorAlive
  | { readonly type: 'executor-gone'; readonly executor: ExecutorId }
  | { readonly type: 'pause-executor'; readonly node: string; readonly paused: boolean }
  | ClaimSlot
  /** The build is paused. It lends its slot to others, or the jobs that it waits for might never get one. */
  | { readonly type: 'lend-slot'; readonly build: string }
  /** Gives back a slot and its nodes, or withdraws a claim. */
  | { readonly type: 'release-slot'; readonly build: string; readonly failure?: FailedBuild }
  | { readonly type: 'add-hold'; readonly hold: Hold }
  | { readonly type: 'delete-hold'; readonly id: string }
  | { readonly type: 'roll-call' }
  /** An executor with containers has been gone for so long that builds no longer wait for it. */
  | { readonly type: 'forget-executor'; readonly node: string }
  | { readonly type: 'sweep' }
  /** A held node has expired, or a deletion that failed is due again. */
  | { readonly type: 'delete-due'; readonly id: string }
  | ProviderAnswer
  | WorkFailed<ProviderRequest>
  | ActorFailed;
