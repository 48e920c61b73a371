/** A `/sluice` comment, with which people act on a change from its forge. */
import type { JsonObject } from './values/json.ts';

export const VERBS = ['recheck', 'merge', 'cancel', 'why'] as const;

export type Verb = (typeof VERBS)[number];

export interface CommentCommand {
  /** The word after `/sluice`, which need not be a verb. */
  readonly word: string;
  readonly user: string;
  readonly isAuthor: boolean;
  /** This is absent if the forge does not say. */
  readonly mayWrite?: boolean;
  /** The type and facts of the driver's event for a new patchset. A recheck runs the pipelines that it triggers. */
  readonly newPatchset: JsonObject;
}
