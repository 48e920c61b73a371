import type { Share } from '../../model/builds/resources.ts';
import type { ProjectId } from '../../model/change.ts';
import type { GrantedNodes, Hold, Machine, Nodeset, NodeStatus, ProviderSpec } from '../../model/node.ts';
import type { Context } from '../../runtime/actor.ts';
import type { Slot, Storage, Table } from '../../runtime/table.ts';
import { counter } from '../collections.ts';
import type { ClaimSlot, ExecutorAlive, PoolMessage } from './messages.ts';

export interface Claim extends Omit<ClaimSlot, 'type'> {
  /** Claims are numbered in the order of their arrival. */
  readonly ticket: number;
  readonly claimedAtMs?: number;
}

/** A claim that waits for nodes, or for their creation. */
export interface NodeRequest extends Claim {
  readonly failures: readonly {
    readonly alternative: number;
    readonly provider: string;
    readonly slot: number;
    readonly reason: string;
  }[];
  readonly reserved?: { readonly alternative: number; readonly nodeset: Nodeset; readonly zone?: string };
}

/** A claim that waits for an executor. */
export interface SlotRequest extends Claim {
  readonly nodes?: GrantedNodes;
  readonly zone?: string;
}

/** A claim that has a slot on an executor. While its build is paused, the slot is lent to others. */
export interface Grant extends Claim {
  readonly node: string;
  readonly lent: boolean;
  readonly zone?: string;
  /** What the build has reserved of its executor. */
  readonly share?: Share;
}

export interface PoolExecutor extends Omit<ExecutorAlive, 'type'> {
  readonly used: number;
  readonly missedCalls: number;
  /** True while a build has the executor to itself. */
  readonly isTaken?: boolean;
}

export interface PoolNode extends Omit<NodeStatus, 'address'> {
  readonly slot: number;
  /** The build that the node is for. It is absent once the build has released the node. */
  readonly build?: string;
  readonly machine?: Machine;
  readonly project?: ProjectId;
}

export interface PoolState {
  readonly relativePriority: Slot<boolean>;
  readonly providers: Slot<readonly ProviderSpec[]>;
  readonly nextTicket: () => number;

  /** These tables are keyed by the name of the executor's node. A pause outlasts a restart. */
  readonly executors: Table<PoolExecutor>;
  readonly pausedExecutors: Table<true>;
  /** The executors with containers that have gone in the last hour. */
  readonly departed: Table<Pick<ExecutorAlive, 'zone' | 'allowsUnzoned'>>;

  /** A claim moves through these three tables in order. Each is keyed by build. */
  readonly requests: Table<NodeRequest>;
  readonly waiting: Table<SlotRequest>;
  readonly granted: Table<Grant>;

  /** The ids of each build's nodes, in the order of its nodeset. */
  readonly nodeIds: Table<readonly string[]>;
  /** Both tables are keyed by id. A node is recorded from before its creation until after its deletion. */
  readonly nodes: Table<PoolNode>;
  readonly holds: Table<Hold & { readonly used: number }>;
}

export interface Pool extends PoolState {
  readonly context: Context<PoolMessage>;
}

export function poolState(storage: Storage): PoolState {
  return {
    relativePriority: storage.slot('relativePriority', false),
    providers: storage.slot<readonly ProviderSpec[]>('providers', []),
    nextTicket: counter(storage, 'ticket'),
    executors: storage.table('executors'),
    pausedExecutors: storage.table('pausedExecutors'),
    departed: storage.table('departed'),
    requests: storage.table('requests'),
    waiting: storage.table('waiting'),
    granted: storage.table('granted'),
    nodeIds: storage.table('nodeIds'),
    nodes: storage.table('nodes'),
    holds: storage.table('holds'),
  };
}

export function nodesOf({ nodeIds, nodes }: Pool, build: string): PoolNode[] {
  return (nodeIds.get(build) ?? []).flatMap((id) => nodes.get(id) ?? []);
}
