/** What the drivers share that read a change from their forge after each event. */
import { createHash } from 'node:crypto';

/** The type of a notice that only makes a change known. No trigger takes it. */
export const KNOWN = 'change-read';

/** More than a tenant allows by default, so that a stack that is too deep is seen to be. */
export const MAX_FOLLOWED_DEPENDENCIES = 250;

/** A closed change can still be in a pipeline, or be reopened, so what is known of it is kept for a while. */
export const MAX_CLOSED_CHANGES = 2000;

export function digest(value: unknown): string {
  return createHash('sha256').update(JSON.stringify(value)).digest('base64url').slice(0, 16);
}
