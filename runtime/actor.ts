import type { Failure } from '../model/faults/failure.ts';
import type { Wait } from '../model/faults/wait.ts';
import type { Address, ChildKind, Message, WorkQueue } from './address.ts';
import type { Storage } from './table.ts';

/**
 * All that an actor can do. Nothing takes effect until the turn is committed, and nothing at all if the
 * handler throws.
 *
 * A message belongs to the same event as the one that caused it, unless `event` names another.
 */
export interface Context<Own extends Message> {
  readonly self: Address<Own>;
  /** The turn's time, in milliseconds since the epoch. */
  readonly nowMs: number;

  /** A new id of 32 hexadecimal digits. */
  newId(): string;

  /** Messages from one actor to another arrive once, in order. A message to a stopped actor is dropped. */
  send<M extends Message>(to: Address<M>, message: NoInfer<M>, event?: string): void;

  /**
   * Asks a worker. At most one answer arrives, and requests keep no order among themselves. A request that fails is
   * sent again if the site's retry rules cover it, so that `work-failed` comes only when its tries are used up.
   */
  request<Request extends Message>(
    queue: WorkQueue<Request>,
    request: NoInfer<Request>,
    event?: string,
  ): void;

  /** Appends a message to a log. The message has no answer, keeps no order, and may be stored twice. */
  publish<M extends Message>(log: Address<M>, message: NoInfer<M>): void;

  /** Starts a child in this cell. The child does not stop with its parent. */
  spawn<M extends Message, Given>(kind: ChildKind<M, Given>, name: string, given: NoInfer<Given>): Address<M>;

  /** Replaces any timer of the same name. */
  setTimer(name: string, delayMs: number, message: Own): void;
  cancelTimer(name: string): void;

  log(level: 'info' | 'warn' | 'error', text: string, event?: string, about?: LogFields): void;

  /** Reports a fact to monitoring, after the commit. A replay runs no handler, so no fact is reported twice. */
  observe(fact: Message, event?: string): void;

  /** Ends this actor, with its state, its timers and its claim to any answers. */
  stop(): void;
}

/** Ids by which a line of the log can be found. */
export type LogFields = Readonly<Record<string, string | undefined>>;

/** What is going on in a cell between two turns, for its gauges. */
export interface CellActivity {
  readonly cell: string;
  readonly nowMs: number;
  /** The messages that have reached the owner, and that no turn has taken. */
  readonly waiting: readonly Message[];
}

/** Reads the committed state of another actor of the cell. Only views have it. */
export type Inspect = <State>(
  behavior: { state(storage: Storage): State },
  actor: string,
) => State | undefined;

/** A kind of actor: a synchronous function of its state and one message. */
export interface Behavior<State = unknown, M extends Message = Message> {
  readonly kind: string;
  state(storage: Storage): State;
  receive(state: State, message: M, context: Context<M>): void;
  /**
   * A root that may be sent work faster than it can do it defines this. The messages that `holds` selects wait in the
   * store, in order, until the root has room. All other messages overtake them.
   */
  readonly backlog?: { holds(message: M): boolean; hasRoom(state: State): boolean };
  /** A root that can be removed defines this. A retired cell is closed after a while, and keeps only some tables. */
  readonly retirement?: { isRetired(state: State): boolean; keeps(table: string): boolean };
  /** Describes the cell to people. Only a root's view is ever asked for. */
  view?(state: State, inspect: Inspect, topic?: string): unknown;
  /** Returns the cell's gauges, for monitoring. Only a root is asked. */
  gauges?(state: State, moment: CellActivity): readonly Message[];
  /** Lists what this actor is waiting for or has set aside, for the operator. Every actor of the kind is asked. */
  waits?(state: State): readonly Wait[];
}

/** Tells a parent that its child threw on a message. A cell's root is its own parent, and that of any orphan. */
export interface ActorFailed {
  readonly type: 'actor-failed';
  readonly actor: string;
  readonly message: Message;
  readonly reason: string;
}

/** Stands in for the answer of a worker that threw. */
export interface WorkFailed<Request extends Message = Message> {
  readonly type: 'work-failed';
  readonly request: Request;
  readonly reason: string;
  /** Read this field with `failureIn`, since an earlier release does not send it. */
  readonly failure?: Failure;
}
