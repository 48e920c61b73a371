/** Jobs that another CI runs, and the statuses with which it answers. */
import { z } from 'zod';

import type { ProjectId } from '../change.ts';

/** The job attribute `external`, as it is frozen. */
export interface ExternalJob {
  readonly statuses: readonly string[];
  /** Without this list, a status counts whoever has posted it. */
  readonly postedBy?: readonly string[];
  readonly timeoutMs?: number;
  /** The projects that get the test branch, even if no change of the buildset touches them. */
  readonly requiredProjects: readonly ExternalProject[];
}

export interface ExternalProject extends ProjectId {
  readonly defaultBranch: string;
  readonly overrideCheckout?: string;
}

/** `cancelled` says nothing of the commit. `skipped` is for a forge that counts a skipped check as passed. */
export type CiState = 'pending' | 'success' | 'failure' | 'cancelled' | 'skipped';

/** A commit status, a check run, or a job of a forge's own CI. */
export interface CiStatus {
  /** The id is unique for the commit. At some forges a status keeps its id while its state changes. */
  readonly id: string;
  readonly name: string;
  readonly state: CiState;
  /** The account or app that has posted it. */
  readonly by: string;
  readonly link?: string;
  /** The branch that the CI has built, if the forge says. */
  readonly branch?: string;
}

export type PostedStatus = Pick<CiStatus, 'name' | 'state' | 'by' | 'link'>;

/** What people are shown of an external job that has started. */
export interface ExternalProgress {
  readonly commit: string;
  /** This is absent if Sluice has pushed nothing, and only reads the commit's statuses. */
  readonly branch?: string;
  /** There is one entry for each status that the job names. One that has not been posted has no state. */
  readonly statuses: readonly (Pick<CiStatus, 'name' | 'link'> & { readonly state?: CiState })[];
}

export const MAX_STATUS_NAME_LENGTH = 255;
const MAX_LINK_LENGTH = 2000;

/** Pages and comments show a link, so only a plain web address is taken as one. */
export function asLink(text: string | null | undefined, base?: string): string | undefined {
  const url = text ? URL.parse(text, base) : null;
  return url && /^https?:$/.test(url.protocol) && url.href.length <= MAX_LINK_LENGTH ? url.href : undefined;
}

/** What a CI may post for a project of the local driver. Each message completes a sentence that names its field. */
export const postedStatusSchema = z.object({
  name: z
    .string()
    .regex(
      new RegExp(`^\\P{Cc}{1,${MAX_STATUS_NAME_LENGTH}}$`, 'u'),
      `must be one line of 1 to ${MAX_STATUS_NAME_LENGTH} characters`,
    ),
  state: z.enum(['success', 'failure', 'pending'], 'must be success, failure or pending'),
  link: z
    .string()
    .refine(
      (text) => asLink(text) !== undefined,
      'must be a web address, such as https://ci.example.org/builds/12',
    )
    .optional(),
});
