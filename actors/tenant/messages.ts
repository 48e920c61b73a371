import type { BranchId, Change } from '../../model/change.ts';
import type { Command, Receipt } from '../../model/command.ts';
import type { Relatives } from '../../model/dependency.ts';
import type { EventTimes, ForgeEvent } from '../../model/event.ts';
import type { Failure } from '../../model/faults/failure.ts';
import type { RetryState } from '../../model/faults/retry-policy.ts';
import type { LoadLayout, LoadLayoutAnswer } from '../../model/work/freezer.ts';
import type { ReadTip, ReadTipAnswer, Report, ReportAnswer } from '../../model/work/source.ts';
import type { ActorFailed, WorkFailed } from '../../runtime/actor.ts';
import type { Address } from '../../runtime/address.ts';
import type { ItemMessage, PassedBuild } from '../queue-item/messages.ts';

export interface EventArrived {
  readonly type: 'event';
  readonly event: ForgeEvent;
  /** True if the connection knows of open changes that the event's change depends on, or that depend on it. */
  readonly related: boolean;
  readonly times?: EventTimes;
}

export interface CommandGiven {
  readonly type: 'command';
  readonly id: string;
  readonly command: Command;
}

/** Asks for a change to be offered to a pipeline again, with its relatives as they are now. */
export interface Reconsider {
  readonly type: 'reconsider';
  readonly pipeline: string;
  readonly change: Change;
  readonly event: string;
  readonly hops?: number;
  readonly times?: EventTimes;
  /** This is present if the offer has been waiting for the change's relatives to become readable. */
  readonly retry?: RetryState;
}

export interface Enqueued {
  readonly type: 'enqueued';
  readonly pipeline: string;
  readonly changes: readonly Change[];
  readonly hops: number;
}

export interface ScheduleDue {
  readonly type: 'schedule-due';
  readonly pipeline: string;
  readonly cron: string;
  readonly atMs: number;
}

export interface BranchDue {
  readonly type: 'branch-due';
  readonly pipeline: string;
  readonly branch: BranchId;
  readonly dereference: boolean;
  readonly atMs?: number;
}

/** Continues after a handler has thrown, in a step so small that a second throw shows what is at fault. */
export interface CarryOn {
  readonly type: 'carry-on';
  /** The message to handle again, without doing any task. */
  readonly message?: TenantMessage;
  /** The number of the one task to do. */
  readonly task?: number;
}

/** A build of a job whose results are compared has passed or failed. */
export interface JobResult extends Pick<PassedBuild, 'uuid' | 'machineMs'> {
  readonly type: 'job-result';
  /** Identifies the job together with its inputs. */
  readonly key: string;
  readonly job: string;
  readonly project: string;
  readonly hasPassed: boolean;
  readonly postReview: boolean;
  /** This is absent if the result cannot be reused for another build. */
  readonly reusable?: Pick<PassedBuild, 'logUrl' | 'returned'>;
}

export interface FindPass extends Pick<JobResult, 'key' | 'postReview'> {
  readonly type: 'find-pass';
  readonly asker: Address<ItemMessage>;
  readonly ticket: string;
  readonly maxAgeMs: number;
}

/** Has a comment posted on a change, unless it has one with this marker. */
export interface TellAuthor {
  readonly type: 'tell-author';
  readonly change: Change;
  readonly event: string;
  readonly text: string;
  readonly marker: string;
}

export type TenantMessage =
  | JobResult
  | FindPass
  | EventArrived
  | CommandGiven
  /** Gives the URL at which people reach the site's web interface. */
  | { readonly type: 'site-address'; readonly url: string }
  | { readonly type: 'retire' }
  | Reconsider
  | Enqueued
  | { readonly type: 'merged'; readonly change: Change }
  | TellAuthor
  | { readonly type: 'receipt'; readonly receipt: Receipt }
  | { readonly type: 'relatives-found'; readonly changes: Relatives; readonly failure?: Failure }
  | { readonly type: 'changes-listed'; readonly ticket: string; readonly changes: readonly Change[] }
  | ScheduleDue
  | BranchDue
  /** Repeats the load that is under way or, with `isReread`, begins one for what earlier loads have missed. */
  | { readonly type: 'load-again'; readonly isReread?: boolean }
  /** The site has just been restored from a backup. */
  | { readonly type: 'restored' }
  | CarryOn
  | LoadLayoutAnswer
  | ReadTipAnswer
  | ReportAnswer
  | WorkFailed<LoadLayout | ReadTip | Report>
  | ActorFailed;
