import type { Change, ChangeId, ProjectId, RefUpdate } from './change.ts';
import type { CommentCommand } from './comment-command.ts';
import type { JsonObject } from './values/json.ts';

interface EventBase extends ProjectId {
  /** The driver's name for what happened, such as `change-approved`. */
  readonly type: string;
  /** What a trigger can test, such as `branch` or `ref`. The driver names them. */
  readonly facts: JsonObject;
}

/** Something that happened to a change, as a driver saw it. */
export interface ChangeNotice extends EventBase, ChangeId {
  readonly kind: 'change';
  /** The commit that the event is about. It triggers nothing once the change has another. */
  readonly commit: string;
  /** The change just after the event. Where a driver leaves it out, the connection asks the forge. */
  readonly change?: Change;
  /** True if it happened before the site first looked at the project. It starts nothing, and a gate lists it. */
  readonly isBacklog?: boolean;
  /** True if someone with the right to do so has approved or labelled the change. */
  readonly isConsent?: boolean;
  readonly command?: CommentCommand;
}

export interface RefNotice extends EventBase, RefUpdate {
  readonly kind: 'ref';
}

export type Notice = ChangeNotice | RefNotice;

/** A notice that a connection has accepted: it has an id, and the newest knowledge of its change. */
export type ForgeEvent = ChangeEvent | RefEvent;

export interface EventTimes {
  /** When the connection accepted the notice. */
  readonly receivedAtMs: number;
  /** When the connection had read the change, and handed the event to the tenants. */
  readonly forwardedAtMs: number;
  /** True if a restored site has found the event while catching up, so that the old site may have handled it. */
  readonly mayBeOld?: boolean;
}

export interface ChangeEvent extends ChangeNotice {
  readonly id: string;
  readonly change: Change;
}

export interface RefEvent extends RefNotice {
  readonly id: string;
}
