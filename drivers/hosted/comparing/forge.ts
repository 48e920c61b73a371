/** What a driver supplies so that its forge can be compared with what the connection has seen of it. */
import type { RefMove } from '../../remote/polling/ref-moves.ts';
import type { ChangeDelivery, RefDelivery } from '../delivery.ts';
import type { ChangeKey, ChangeSnapshot } from '../forge.ts';

/** A review or a status, with the event that announces it. */
export interface Happening {
  /** This short text changes whenever the event should be announced again. It is stored. */
  readonly mark: string;
  readonly event: ChangeDelivery;
  /** When it happened, by the forge's clock, if the forge says. */
  readonly atMs?: number;
  /** True for a status whose result is still to come. */
  readonly isPending?: boolean;
}

export interface ForgeComment {
  /** A later comment has a higher id. */
  readonly id: number;
  readonly user: string;
  readonly body: string;
  readonly created_at: string;
}

/** All that the events of a change are derived from. Times are as the forge writes them. */
export interface Outline extends Pick<ChangeSnapshot, 'commit' | 'branch' | 'description' | 'state'> {
  readonly createdAt: string;
  readonly updatedAt: string;
  readonly isDraft: boolean;
  readonly labels: readonly string[];
  /** These lists are ordered oldest first. */
  readonly reviews: readonly Happening[];
  readonly results: readonly Happening[];
  readonly comments: readonly ForgeComment[];
  /** The number of comments, at a forge that tells it without their list. */
  readonly commentCount?: number;
}

export interface ListedChange {
  readonly number: number;
  readonly isOpen: boolean;
  readonly updatedAt: string;
  /** A forge at which repeated requests cost nothing offers this, and then every open change is compared. */
  readonly outline?: () => Promise<Outline>;
}

export interface ProjectFacts {
  readonly defaultBranch: string;
  /** The time of the reply, by the forge's clock. */
  readonly nowMs: number;
  /** How many changes from before the first look may be read now, at a forge that limits the rate of requests. */
  readonly spareReads?: number;
  /** True if the forge sends no webhook for a status, so that it must be compared often. */
  readonly lacksStatusWebhooks?: boolean;
}

export type ChangeAction =
  'opened' | 'changed' | 'reopened' | 'closed' | 'merged' | 'converted_to_draft' | 'ready_for_review';

type Fields = Partial<ChangeDelivery>;

/** Puts what has happened into the words of a driver's triggers. */
export interface EventWording {
  ofChange(name: ChangeKey, action: ChangeAction, more: Fields): ChangeDelivery;
  ofLabel(name: ChangeKey, action: 'labeled' | 'unlabeled', label: string, more: Fields): ChangeDelivery;
  /** Returns no event for a comment that Sluice posted. */
  ofComment(name: ChangeKey, text: string, more: Fields): ChangeDelivery | undefined;
  ofPush(move: RefMove): RefDelivery;
}

/** No method retries. */
export interface ComparableForge {
  readonly wording: EventWording;
  project(project: string): Promise<ProjectFacts>;
  /** Lists at least the changes that were updated at or after that time or, without one, the open changes. */
  list(project: string, since: string | undefined): Promise<ListedChange[]>;
  /**
   * Reads a change. Its comments must be read last, so that none from before a push is left for the new head. A forge
   * that tells their number may leave them out if `mayHaveNewComments` is false for that number.
   */
  read(
    name: ChangeKey,
    mayHaveNewComments: (count: number) => boolean,
  ): Promise<{ readonly snapshot: ChangeSnapshot; readonly outline: Outline }>;
  /** Returns the ids of the approvals that came after the change's latest push and its latest change of branch. */
  approvalsOfPresentHead?(name: ChangeKey): Promise<ReadonlySet<string>>;
  /** Returns the ids of the approvals that were given while the change was for a branch that it has since left. */
  approvalsForFormerBranch?(name: ChangeKey, branch: string): Promise<ReadonlySet<string>>;
}

/**
 * How a connection learns of events between two comparisons. With `events`, webhooks say what has happened. With
 * `hints`, those about a change only say that it should be compared now.
 */
export type WebhookUse = 'none' | 'hints' | 'events';

export interface Comparing {
  readonly forge: ComparableForge;
  readonly webhooks: WebhookUse;
  readonly intervalMs: number;
}
