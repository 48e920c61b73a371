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
  /** The changes with these aliases. If they come to more than the limit, the answer says so. */
  readonly named: readonly string[];
  /** Also as many as fit of the changes that depend on these aliases, directly or not. */
  readonly dependingOn: readonly string[];
  readonly limit: number;
  /** Those of the named that the forge is to be asked for, unless events keep them known. */
  readonly lookUp?: readonly string[];
}

/** Asks which open changes are in a project, or depend directly on some aliases. */
export interface ListChanges {
  readonly type: 'list-changes';
  readonly tenant: string;
  readonly ticket: string;
  readonly of: { readonly project: ProjectId } | { readonly dependingOn: readonly string[] };
}

export type ConnectionMessage =
  /** Starts reading the forge, if it has not yet, and names the tenants that hear of its events. */
  | { readonly type: 'open'; readonly tenants: readonly string[] }
  | { readonly type: 'poll-again' | 'rested' }
  /** The site file no longer has it. */
  | { readonly type: 'close' }
  | Restored
  /** A webhook that the driver has checked. */
  | { readonly type: 'delivered'; readonly delivery: JsonObject }
  | PollAnswer
  | ReadChangeAnswer
  | LookedUp
  | FindRelatives
  | ListChanges
  | WorkFailed<Poll | ReadChange | LookUp>
  | ActorFailed;
