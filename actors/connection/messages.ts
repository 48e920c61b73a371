import type { ProjectId } from '../../model/change.ts';
import type { JsonObject } from '../../model/values/json.ts';
import type {
  LookedUp,
  LookUp,
  Poll,
  PollAnswer,
  ReadChange,
  ReadChangeAnswer,
} from '../../model/work/source.ts';
import type { ActorFailed, WorkFailed } from '../../runtime/actor.ts';
import type { Restored } from '../restoring.ts';

/** Asks for open changes by their aliases, with all that they depend on in turn. */
export interface FindRelatives {
  readonly type: 'find-relatives';
  readonly tenant: string;
  /** The aliases of the wanted changes. If those and their dependencies exceed the limit, the answer is `too-many`. */
  readonly named: readonly string[];
  /** The answer also has as many as fit of the changes that depend on these aliases, directly or not. */
  readonly dependingOn: readonly string[];
  readonly limit: number;
  /** The aliases among `named` that the forge must be asked for, unless events keep their changes current. */
  readonly lookUp?: readonly string[];
}

/** Asks which open changes are in a project, or depend directly on some aliases. */
export interface ListChanges {
  readonly type: 'list-changes';
  readonly tenant: string;
  readonly ticket: string;
  readonly of: { readonly project: ProjectId } | { readonly dependingOn: readonly string[] };
}

export type ForgeRequest = Poll | ReadChange | LookUp;

export type ConnectionMessage =
  /** Starts reading the forge, if the connection has not yet, and names the tenants that get its events. */
  | { readonly type: 'open'; readonly tenants: readonly string[] }
  | { readonly type: 'poll-again' | 'rested' }
  /** The site file no longer has this connection. */
  | { readonly type: 'close' }
  | Restored
  /** The back end for external jobs wants to hear of new statuses from now on. */
  | { readonly type: 'tell-of-statuses' }
  /** A webhook has arrived, and the driver has verified it. */
  | { readonly type: 'delivered'; readonly delivery: JsonObject }
  | PollAnswer
  | ReadChangeAnswer
  | LookedUp
  | FindRelatives
  | ListChanges
  | WorkFailed<ForgeRequest>
  | ActorFailed;
