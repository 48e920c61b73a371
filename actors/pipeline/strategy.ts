/**
 * The queue asks its strategy three things: what an item is tested on, who shares its buildset, and who may land now.
 * Plain gating gives the first answers, and each policy wraps the strategy below it to change some of them.
 */
import type { BranchId } from '../../model/change.ts';
import type { PipelineSpec } from '../../model/pipeline.ts';
import type { ItemStatus, PipelineStatus } from '../../model/status.ts';
import type { Context } from '../../runtime/actor.ts';
import type { Storage } from '../../runtime/table.ts';
import type { BatchMember } from '../queue-item/messages.ts';
import type { Base } from './buildset.ts';
import type { PipelineConfiguration, PipelineMessage } from './messages.ts';
import type { PipelineState, Queue, QueueItem } from './state.ts';

/** What a handler and a view both have. They differ in how they hold the settings. */
export type PipelineTables = Omit<StateWithStrategy, 'settings'>;

export interface StateWithStrategy extends PipelineState {
  /** The whole strategy, with every policy applied. */
  readonly strategy: Strategy;
}

/** A configured pipeline, while it handles one message. */
export interface Pipeline extends PipelineTables {
  readonly tenant: string;
  readonly settings: PipelineConfiguration;
  readonly spec: PipelineSpec;
  readonly context: Context<PipelineMessage>;
  /** The keys of the queues in which an item may be able to move on. */
  readonly dirtyQueues: Set<string>;
  /** Items whose landing was reset after a dequeue had come too late, each with the reason of that dequeue. */
  readonly lateDequeues: Map<string, string>;
}

/** A policy opens its own tables, and returns the answers that it changes. It may call `inner` for the rest. */
export type Policy = (inner: Strategy, storage: Storage) => Partial<Strategy>;

export interface Strategy extends Basing, Sharing, Landing, Listening, Describing {}

/** What is an item tested on? */
interface Basing {
  /** Yields the items that may start. The caller starts each, or does not, before it takes the next. */
  candidates(pipeline: Pipeline, queue: Queue, window: number): Iterable<StartCandidate>;
  /** The items behind this one whose tests may have it in their base, in the queue's order. */
  followersOf(pipeline: Pipeline, item: QueueItem): string[];
  /** The items whose speculative merges begin at the tip of this branch. */
  testedOnTip(pipeline: Pipeline, queue: Queue, branch: BranchId): string[];
  /** True if the result of either item could depend on the other. */
  mayConflict(one: string, other: string): boolean;
  /** True if a reset has something to undo for this item. */
  isUnderTest(pipeline: Pipeline, id: string): boolean;
}

/** Who shares an item's buildset? */
interface Sharing {
  /** Decides whether the item runs its jobs alone, gathers with others for a shared buildset, or cannot start yet. */
  sharingOf(pipeline: Pipeline, candidate: StartCandidate): 'alone' | 'gather' | 'wait';
  mayShare(one: string, other: string): boolean;
}

/** Who may land now? */
interface Landing {
  /** The items that have nothing ahead of them that could be the cause of their result. */
  headsOf(pipeline: Pipeline, queue: Queue): string[];
  /** False while a head that has passed must wait in its place. */
  mayLand(pipeline: Pipeline, item: QueueItem): boolean;
  /** True if the item must not merge for the time being. */
  isBarred(pipeline: Pipeline, item: QueueItem): boolean;
  /** Takes the item out of its queue if it is barred. Returns true if it is now out of the queue. */
  setAside(pipeline: Pipeline, item: QueueItem): boolean;
  /** Has the forge merge a head whose landing has begun. */
  land(pipeline: Pipeline, item: QueueItem): void;
}

interface Listening {
  /** Sees each message before the actor does. Returns true if the message needs no further handling. */
  receive(pipeline: Pipeline, message: PipelineMessage): boolean;
  onEvent(pipeline: Pipeline, event: QueueEvent): void;
}

/** How the status shows what the strategy does. */
interface Describing {
  /** `ids` are all the items of the queue, in order. */
  positionsOf(state: PipelineTables, queue: Queue, ids: readonly string[], window: number): QueuePosition[];
  /** Completes "It waits for", for an item that has no buildset, if there is a particular reason. */
  awaitedBy(state: PipelineTables, item: QueueItem, position: QueuePosition): string | undefined;
  itemDetails(id: string): Partial<ItemStatus>;
  extendStatus(status: PipelineStatus, describeItem: (id: string) => ItemStatus): PipelineStatus;
  /** How many bars to merging are in force, and how many items they have set aside. */
  countBars(): { readonly bars: number; readonly setAside: number };
}

/** An item that has no buildset yet, and the base that it would get. */
export interface StartCandidate {
  readonly item: QueueItem;
  readonly base: Base;
  /** The items that it would be tested directly on top of. */
  readonly supports: readonly string[];
  /** The nearest item ahead that it may conflict with, even one that is failing. */
  readonly ahead?: string;
}

export interface QueuePosition {
  /** The nearest item ahead that this one may conflict with. */
  readonly ahead?: string;
  /** The item that this one would be tested on. */
  readonly base?: string;
  /** The size of the window, if the item is outside it. */
  readonly exceededWindow?: number;
}

/** What the stages tell the policies, as it happens. */
export type QueueEvent =
  | { readonly type: 'configured'; readonly before?: PipelineConfiguration }
  /** An item is now the last of its queue. `entered` follows if it is new to the pipeline. */
  | { readonly type: 'appended' | 'entered'; readonly item: QueueItem }
  /** Every item of the queue that can start now has started. */
  | { readonly type: 'window-filled'; readonly queue: string }
  /** An item that was told to gather is prepared. */
  | { readonly type: 'gathered'; readonly id: string; readonly member: BatchMember }
  | { readonly type: 'buildset-passed' | 'buildset-dropped'; readonly id: string }
  /** A shared buildset has failed, and its items have been reset. */
  | { readonly type: 'batch-failed'; readonly items: readonly QueueItem[] }
  | { readonly type: 'left'; readonly item: QueueItem; readonly hasMerged: boolean };
