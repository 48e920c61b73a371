import type { ProjectId } from '../../model/change.ts';
import type { JsonObject } from '../../model/json.ts';
import type { Poll, PollAnswer, ReadChange, ReadChangeAnswer } from '../../model/work.ts';
import type { ActorFailed, WorkFailed } from '../../runtime/actor.ts';

/** Asks for open changes by their aliases, with all that they depend on in turn. */
export interface FindRelatives {
  readonly type: 'find-relatives';
  readonly tenant: string;
  /** The changes with these aliases. If they come to more than the limit, the answer says so. */
  readonly named: readonly string[];
  /** Also as many as fit of the changes that depend on these aliases, directly or not. */
  readonly dependingOn: readonly string[];
  readonly limit: number;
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
  /** A webhook that the driver has checked. */
  | { readonly type: 'delivered'; readonly delivery: JsonObject }
  | PollAnswer
  | ReadChangeAnswer
  | FindRelatives
  | ListChanges
  | WorkFailed<Poll | ReadChange>
  | ActorFailed;
