import type { Precedence } from '../../model/pipeline.ts';
import type { ExecutorId } from '../../model/work.ts';
import type { ActorFailed } from '../../runtime/actor.ts';

/** How often an executor says that it is alive. */
export const HEARTBEAT_INTERVAL_MS = 5000;

/** Where a build stands in the competition for executors. */
export interface Standing {
  readonly precedence: Precedence;
  /** The items that it is compared with for relative priority: those of one queue of one pipeline. */
  readonly line: string;
  /** Its item's place in that line. Lower is further ahead. */
  readonly rank: number;
}

export interface ClaimSlot extends Standing {
  readonly type: 'claim-slot';
  readonly build: string;
  readonly event: string;
  /** A paused build waits for it, and holds its resources until then. */
  readonly urgent: boolean;
}

export type PoolMessage =
  | { readonly type: 'configure-pool'; readonly relativePriority: boolean }
  | { readonly type: 'executor-alive'; readonly executor: ExecutorId; readonly slots: number }
  | { readonly type: 'executor-gone'; readonly executor: ExecutorId }
  | ClaimSlot
  /** The build is paused. It lends its slot to others, or the jobs that it waits for might never get one. */
  | { readonly type: 'lend-slot'; readonly build: string }
  /** Gives back a slot, or withdraws a claim. */
  | { readonly type: 'release-slot'; readonly build: string }
  | { readonly type: 'roll-call' }
  | ActorFailed;
