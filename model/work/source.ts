/** What is asked of a connection's source, and the answers. A request may come twice, and must be safe to repeat. */
import type { BranchId, Change, ChangeId } from '../change.ts';
import type { Notice } from '../event.ts';
import type { MergeMode } from '../pipeline.ts';
import type { ReportFacts } from '../report.ts';
import type { Merge, Subject } from '../speculation.ts';
import type { JsonObject } from '../values/json.ts';
import type { CiRequest } from './ci.ts';

/** A change to a position: `null` deletes the key. */
export type PositionPatch = readonly (readonly [key: string, value: string | null])[];

/**
 * Asks for what has happened after a position in the forge's history. The connection's actor owns the
 * position. The worker keeps a copy, so that a request need carry only what changed.
 */
export interface Poll {
  readonly type: 'poll';
  readonly revision: number;
  /** Leads from the revision before to this one or, if `whole`, from nothing. */
  readonly patch: PositionPatch;
  readonly whole: boolean;
  /** The oldest of the webhooks that wait to be turned into notices, in the driver's own form. */
  readonly deliveries?: readonly JsonObject[];
  /** True if the answer is wanted as soon as the forge has been read, even if that shows nothing new. */
  readonly isUrgent?: boolean;
}

/** Among the `unread`, this name says that the source cannot tell which projects it has. */
export const ALL_PROJECTS = '*';

export interface Polled {
  readonly type: 'polled';
  readonly notices: readonly Notice[];
  readonly patch: PositionPatch;
  /** How many of the deliveries the source is done with. */
  readonly taken?: number;
  /** There is nothing to ask for until this long has passed, or a delivery has come. */
  readonly restMs?: number;
  /** The projects that the source has yet to catch up with. */
  readonly unread?: readonly string[];
  /** The commits of which a webhook has said that they have a new status. */
  readonly withNewStatus?: readonly string[];
}

export type PollAnswer = Polled | { readonly type: 'position-unknown' };

export interface ReadChange {
  readonly type: 'read-change';
  readonly change: ChangeId;
  /** The connection's logical time when it asked. */
  readonly stamp: number;
}

export interface ReadChangeAnswer {
  readonly type: 'change-read';
  readonly change: Change;
  readonly stamp: number;
}

/** Asks for the changes that these `Depends-On` targets name at this forge, with what they depend on there. */
export interface LookUp {
  readonly type: 'look-up';
  readonly targets: readonly string[];
  readonly stamp: number;
}

export interface LookedUp {
  readonly type: 'looked-up';
  /** Each change has its target among its aliases. The patchset is zero where the forge does not count them. */
  readonly changes: readonly Change[];
  readonly stamp: number;
}

export interface ReadTip {
  readonly type: 'read-tip';
  /** This is handed back in the answer. */
  readonly ticket: string;
  readonly branch: BranchId;
}

export interface ReadTipAnswer {
  readonly type: 'tip-read';
  readonly ticket: string;
  /** The commit is absent if there is no such branch. */
  readonly commit?: string;
}

/** Merge a change, only if it and its branch are as they were tested. */
export interface Land {
  readonly type: 'land';
  readonly item: string;
  readonly change: Change;
  readonly merge: Merge;
  readonly mode: MergeMode;
  readonly options: JsonObject;
  /** The pipeline that asks. The forge may need its votes or statuses before it merges. */
  readonly by: { readonly tenant: string; readonly pipeline: string; readonly statusUrl?: string };
  /** The changes of the same cycle at this forge that are still to merge. The forge may merge them all at once. */
  readonly later: readonly { readonly change: Change; readonly merge: Merge }[];
  /** The batch's further changes to the same branch. A forge that can merges all of them with it, or none. */
  readonly batch?: Land['later'];
  /** The merge was called off. The answer is `merged` if an earlier request has made it, and else `base-moved`. */
  readonly onlyLook?: boolean;
}

export type Landing =
  /**
   * The change is merged, by this request or an earlier delivery. An `alarm` says that the result was not tested, and
   * a `remark` what was left undone afterwards.
   */
  | { readonly outcome: 'merged'; readonly commit: string; readonly alarm?: string; readonly remark?: string }
  /** Someone else moved the branch, or a later change of the batch can no longer merge. A `culprit` has its key. */
  | {
      readonly outcome: 'base-moved';
      readonly culprit?: { readonly change: string; readonly reason: string };
    }
  /** The change has another commit, or is closed. */
  | { readonly outcome: 'outdated' }
  | { readonly outcome: 'refused'; readonly reason: string };

export interface LandAnswer {
  readonly type: 'landed';
  readonly item: string;
  readonly landing: Landing;
}

export interface Report {
  readonly type: 'report';
  /** This is handed back in the answer. */
  readonly item: string;
  /** The marker is unique to this report, and is left with it, so that a second delivery finds the first. */
  readonly marker: string;
  readonly subject: Subject;
  readonly text: string;
  readonly facts: ReportFacts;
  readonly options: JsonObject;
  /** True if the text answers a comment. Such a report has no pipeline and no item. */
  readonly isReply?: boolean;
}

export interface ReportAnswer {
  readonly type: 'reported';
  readonly item: string;
}

export type SourceRequest = Poll | ReadChange | LookUp | ReadTip | Land | Report | CiRequest;
