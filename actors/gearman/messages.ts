import type { Offering } from '../../model/gearman.ts';
import type { ActorFailed } from '../../runtime/actor.ts';

export type GearmanMessage =
  /** A node has connected to the server. What earlier connections submitted is out of reach. */
  | { readonly type: 'session-opened'; readonly session: string }
  | { readonly type: 'join'; readonly build: string; readonly event: string; readonly offering: Offering }
  | { readonly type: 'leave'; readonly build: string }
  | { readonly type: 'prune' }
  | ActorFailed;
