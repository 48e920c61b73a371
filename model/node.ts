/** The machines that jobs run on. */
import type { ExecutorOffer, Share } from './builds/resources.ts';
import type { JsonObject } from './values/json.ts';

/** What a job asks for: the names by which its playbooks know the node, and the label that the pool serves. */
export interface NodeWish {
  readonly name: string;
  readonly aliases: readonly string[];
  readonly label: string;
}

export interface Nodeset {
  readonly name?: string;
  readonly nodes: readonly NodeWish[];
  readonly groups: readonly { readonly name: string; readonly nodes: readonly string[] }[];
}

/** Among a provider's labels, this one stands for every label. */
export const ANY_LABEL = '*';

/** What the pool needs to know of a provider. */
export interface ProviderSpec {
  readonly name: string;
  readonly labels: readonly string[];
  /** Each node takes one of this many numbered slots. */
  readonly capacity: number;
  readonly maxNodesPerTenant?: number;
  /** How often the provider may fail one request. Without this each slot is a host of its own, and is tried once. */
  readonly attempts?: number;
  /** Only executors of this zone can reach the provider's nodes. */
  readonly zone?: string;
  /** The resources of each node, such as `cores`. Only monitoring reads them. */
  readonly resources?: Readonly<Record<string, number>>;
}

export interface SshAccess {
  readonly type: 'ssh';
  readonly host: string;
  readonly port: number;
  /** The default is the executor's `default_username`. */
  readonly username?: string;
  /** Each key is written as `TYPE BASE64`. The node must present one of them. */
  readonly hostKeys: readonly string[];
}

/** `local` is the executor's own machine, inside the job's sandbox. */
export type NodeAccess = { readonly type: 'local' } | SshAccess;

/** A node that a provider has made ready. */
export interface Machine {
  readonly id: string;
  readonly provider: string;
  readonly access: NodeAccess;
  readonly pythonPath?: string;
  /** What jobs see in `nodepool`, such as `region`. */
  readonly details: JsonObject;
}

/** The alternative of a job's nodeset that the pool could serve, with a machine for each of its nodes. */
export interface GrantedNodes extends Omit<Nodeset, 'nodes'> {
  readonly nodes: readonly (Machine & NodeWish)[];
}

/** Asks to keep the nodes of a build that fails, so that someone can log in and look. */
export interface Hold {
  readonly id: string;
  readonly tenant: string;
  readonly project: string;
  readonly job: string;
  /** The hold applies only to the change of this number or name. */
  readonly change?: string;
  /** The hold applies only to refs that match this pattern. */
  readonly ref?: string;
  readonly reason: string;
  /** How many builds have their nodes kept. */
  readonly count: number;
  /** How long the nodes are kept. Zero keeps them until the hold is deleted. */
  readonly keepSeconds: number;
}

export const MAX_HOLDS = 1000;
export const MAX_HOLD_REASON_LENGTH = 500;

export interface ExecutorStatus {
  readonly node: string;
  readonly zone?: string;
  readonly slots: number;
  readonly used: number;
  /** Why the executor takes no more builds, if it takes none. */
  readonly refusal?: string;
  /** What the executor has for builds, and how much of it they hold. One of an earlier release has neither. */
  readonly offer?: ExecutorOffer;
  readonly reserved?: Share;
}

export interface NodeStatus {
  readonly id: string;
  readonly provider: string;
  readonly label: string;
  readonly tenant: string;
  readonly state: 'creating' | 'in-use' | 'held' | 'deleting';
  readonly sinceMs: number;
  /** Where to log in, such as `zuul@10.0.0.5:22`. */
  readonly address?: string;
  readonly hold?: string;
  /** The uuid of the build for which the node is held. */
  readonly heldBuild?: string;
  /** Why the node's deletion is being tried again. */
  readonly trouble?: string;
}

export interface PoolStatus {
  readonly executors: readonly ExecutorStatus[];
  readonly providers: readonly ProviderSpec[];
  readonly nodes: readonly NodeStatus[];
  /** How many builds wait for nodes, and how many for an executor. */
  readonly waiting: { readonly nodes: number; readonly executors: number };
  readonly holds: readonly (Hold & { readonly used: number })[];
}
