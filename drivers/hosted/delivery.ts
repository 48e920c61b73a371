/** A delivery is what is stored of a webhook. Any change to it but a new optional field needs a new version. */
import type { JsonObject } from '../../model/values/json.ts';
import type { RefMove } from '../remote/polling/ref-moves.ts';
import type { ChangeKey } from './forge.ts';

export const DELIVERY_VERSION = 1;

type Event = {
  readonly project: string;
  /** The type and facts of the notice that this event becomes. */
  readonly type: string;
  readonly facts: JsonObject;
  /** True if a comparison has found the event, and no webhook has brought it. */
  readonly isFound?: boolean;
};

export type ChangeDelivery = Event & {
  readonly about: 'change';
  readonly number: number;
  /** The change's head at the time of the event, if the forge says. */
  readonly commit?: string;
  /** The target branch at the time, if the forge says. If present, `commit` is the head, not a reviewed commit. */
  readonly branch?: string;
  /** When the event happened, by the forge's clock. */
  readonly atMs?: number;
  /** The marks that a snapshot from after the event must have, and must lack. See `ChangeSnapshot.marks`. */
  readonly gained?: readonly string[];
  readonly lost?: readonly string[];
  /** True if the event announces `commit` as a new head, which the forge's API may take a moment longer to show. */
  readonly isNewHead?: boolean;
  /** The approval that was given to `commit`, at a forge whose approvals do not name their commit. */
  readonly approval?: { readonly id: string; readonly branch: string };
  /** The user who caused the event, if a trigger can test their permission. */
  readonly actor?: string;
  /** The forge's id of the comment, if the event is one. */
  readonly commentId?: number;
  /** See `ChangeNotice.isBacklog`. */
  readonly isBacklog?: boolean;
};

export type RefDelivery = Event & RefMove & { readonly about: 'ref' };

export type MarkChanges = Pick<ChangeDelivery, 'gained' | 'lost'>;

export type Delivery =
  | ChangeDelivery
  /** This event concerns every open change whose head is the commit. */
  | (Event & MarkChanges & { readonly about: 'commit'; readonly commit: string })
  | RefDelivery
  /** The project's default branch, or its rules for merging, have changed. */
  | (Event & { readonly about: 'settings' });

/** A webhook that says too little to be an event, and has something compared with what was seen of it. */
export type Hint =
  | CompareTask
  /** This hint concerns every open change whose head is the commit. */
  | { readonly about: 'look-at-commit'; readonly project: string; readonly commit: string }
  | { readonly about: 'look-at-refs'; readonly project: string };

/** A unit of work in a poll. A task that cannot be done at once is stored in the position. */
export type HostedTask =
  | Delivery
  | Hint
  /** This task reads a change again, and triggers nothing. */
  | (ChangeKey & { readonly about: 'refresh' });

/** A task that finds a change's events by comparing it with what was seen of it. */
export interface CompareTask extends ChangeKey {
  readonly about: 'look';
  /** True if the change is known to have been opened after its project was first looked at. */
  readonly isNew: boolean;
  /** The time of the update that a listing has shown, or the empty text. */
  readonly updatedAt: string;
  /** When the survey began that this task is a part of, by the forge's clock. */
  readonly listedAtMs?: number;
  readonly hint?: WebhookHint;
}

/** What a webhook has said of a change. It matters only for an old change that has not been seen before. */
export interface WebhookHint {
  readonly action: 'changed' | 'reopened' | 'reviewed' | 'comment';
  readonly actor: string;
}

export function settingsEvent(project: string): Delivery {
  return { about: 'settings', project, type: 'settings-changed', facts: {} };
}

export function encodeDelivery(delivery: Delivery | Hint): JsonObject {
  return { version: DELIVERY_VERSION, ...delivery } as JsonObject;
}

export function decodeDelivery({ version, ...delivery }: JsonObject): Delivery | Hint {
  if (version === DELIVERY_VERSION) return delivery as unknown as Delivery | Hint;
  throw new Error('A waiting webhook was stored by a later release of Sluice. Upgrade this node.');
}
