import type { Inheritance, PlannedJob } from '../../model/job.ts';
import type { GrantedNodes } from '../../model/node.ts';
import type {
  AttemptNews,
  BuildContext,
  ExecutorId,
  ExecutorRequest,
  RunAttemptAnswer,
} from '../../model/work/executor.ts';
import type { WorkFailed } from '../../runtime/actor.ts';
import type { Address } from '../../runtime/address.ts';
import type { ClaimPriority } from '../pool/messages.ts';
import type { ItemMessage } from '../queue-item/messages.ts';

/** What a build is spawned with. */
export interface BuildOrder {
  readonly item: Address<ItemMessage>;
  /** The item's name for the job, which is unique in a cycle too. */
  readonly jobId: string;
  readonly job: PlannedJob;
  readonly tested: BuildContext;
  readonly inherited: Inheritance;
  readonly standing: ClaimPriority;
  /** The builds of the job's ancestors that are paused. */
  readonly awaitedBy: readonly string[];
  /** True if an earlier build of the job has failed in this buildset. */
  readonly isRetry?: boolean;
}

/** Says that these commits have a new status. It only hastens a reading, so it may be lost or repeated. */
export interface StatusesPosted {
  readonly type: 'statuses-posted';
  readonly connection: string;
  readonly commits: readonly string[];
}

/** What the back end for external jobs hears from others than its own builds. */
export type BackendNotice = StatusesPosted | { readonly type: 'buildset-ended'; readonly buildset: string };

/** A back end may have further messages, which the build passes to its runner. */
export type BuildMessage =
  | { readonly type: 'start-build' }
  | { readonly type: 'resume-build' }
  /** The build ends without a word to its item, once its attempt has stopped. */
  | { readonly type: 'cancel-build' }
  /** Ends the build at once, after it has thrown. */
  | { readonly type: 'abandon-build' }
  | { readonly type: 'semaphores-acquired' }
  | { readonly type: 'semaphores-refused' }
  | ExecutorNews;

/** What the pool, the semaphores and an executor tell a build that runs on an executor. */
export type ExecutorNews =
  | { readonly type: 'step-semaphores-acquired'; readonly attempt: string; readonly step: number }
  | { readonly type: 'nodes-ready'; readonly zone?: string }
  | { readonly type: 'nodes-refused'; readonly reason: string }
  /** The pool has dropped the build's claim. The build is to give back its semaphores, and to start again. */
  | { readonly type: 'step-back' }
  | { readonly type: 'slot-granted'; readonly executor: ExecutorId; readonly nodes?: GrantedNodes }
  | { readonly type: 'executor-lost'; readonly executor: ExecutorId }
  | RunAttemptAnswer
  | AttemptNews
  | WorkFailed<ExecutorRequest>;
