/** What is kept of a webhook until its turn comes. It is stored, so all but an optional field needs a new version. */
import type { JsonObject } from '../../model/values/json.ts';

export const DELIVERY_VERSION = 1;

type Event = {
  readonly project: string;
  /** The type and facts of the notice that it becomes. */
  readonly type: string;
  readonly facts: JsonObject;
};

export type ChangeDelivery = Event & {
  readonly about: 'change';
  readonly number: number;
  /** The head at the time, if the forge says. */
  readonly commit?: string;
  /** The target branch at the time, if the forge says. Then `commit` is the head, and not one that was reviewed. */
  readonly branch?: string;
  /** When it happened, by the forge's clock. */
  readonly atMs?: number;
  /** The marks that a snapshot from after the event has, and those that it lacks. */
  readonly gained?: readonly string[];
  readonly lost?: readonly string[];
  /** Whether it announces that head, which the forge's API may take a moment longer to show. */
  readonly isNewHead?: boolean;
  /** The approval that was given to that head, at a forge whose approvals do not name their commit. */
  readonly approval?: { readonly id: string; readonly branch: string };
  /** Who did it, where a trigger can ask for their permission. */
  readonly actor?: string;
};

export type Delivery =
  | ChangeDelivery
  /** It concerns every open change that has this head. */
  | (Event & Pick<ChangeDelivery, 'gained' | 'lost'> & { readonly about: 'commit'; readonly commit: string })
  | (Event & {
      readonly about: 'ref';
      readonly ref: string;
      readonly oldCommit: string;
      readonly newCommit: string;
    })
  /** The project's default branch, or its rules for merging, have changed. */
  | (Event & { readonly about: 'settings' });

/** What a poll does for a connection. Those that cannot be done at once are stored too. */
export type Errand =
  | Delivery
  /** Has a change read again, and triggers nothing. */
  | { readonly about: 'refresh'; readonly project: string; readonly number: number }
  | Look;

/** Finds the events of a change by asking, where no webhook brings them. */
export interface Look {
  readonly about: 'look';
  readonly project: string;
  readonly number: number;
  /** True if it was opened after the first look at its project. */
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
