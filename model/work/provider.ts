/** What is asked of the providers of nodes, and the answers. A request may come twice, and must be safe to repeat. */
import type { Machine } from '../node.ts';

export interface CreateNode {
  readonly type: 'create-node';
  /** The pool chooses the id, so that a second delivery finds the node that the first has made. */
  readonly id: string;
  readonly provider: string;
  readonly slot: number;
  readonly label: string;
  readonly tenant: string;
}

export type ProviderRequest =
  | CreateNode
  /** The node need not exist. */
  | { readonly type: 'delete-node'; readonly id: string; readonly provider: string }
  | { readonly type: 'list-nodes'; readonly provider: string };

export type ProviderAnswer =
  | { readonly type: 'node-created'; readonly machine: Machine }
  | { readonly type: 'node-deleted'; readonly id: string }
  | { readonly type: 'nodes-listed'; readonly provider: string; readonly ids: readonly string[] };
