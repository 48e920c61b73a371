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
};

export type MarkChanges = Pick<ChangeDelivery, 'gained' | 'lost'>;

export type Delivery =
  | ChangeDelivery
  /** This event concerns every open change whose head is the commit. */
  | (Event & MarkChanges & { readonly about: 'commit'; readonly commit: string })
  | (Event & RefMove & { readonly about: 'ref' })
  /** The project's default branch, or its rules for merging, have changed. */
  | (Event & { readonly about: 'settings' });

/** A unit of work in a poll. A task that cannot be done at once is stored in the position. */
export type HostedTask =
  | Delivery
  /** This task reads a change again, and triggers nothing. */
  | (ChangeKey & { readonly about: 'refresh' })
  | PollChangeTask;

/** A task that finds a change's events by asking the forge, on a connection without webhooks. */
export interface PollChangeTask extends ChangeKey {
  readonly about: 'look';
  /** True if the change was opened after its project was first polled. */
  readonly isNew: boolean;
  readonly updatedAt: string;
}

export function encodeDelivery(delivery: Delivery): JsonObject {
  return { version: DELIVERY_VERSION, ...delivery };
}

export function decodeDelivery({ version, ...delivery }: JsonObject): Delivery {
  if (version === DELIVERY_VERSION) return delivery as unknown as Delivery;
  throw new Error('A waiting webhook was stored by a later release of Sluice. Upgrade this node.');
}
