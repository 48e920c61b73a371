/** Shared by the drivers that read a change from their forge after each event. */
import { createHash } from 'node:crypto';

/** The type of a notice that only makes a change known. No trigger matches it. */
export const CHANGE_READ = 'change-read';

/** This exceeds a tenant's default limit, so that the pipeline can see when a stack is too deep. */
export const MAX_FOLLOWED_DEPENDENCIES = 250;

/** A closed change can still be in a pipeline, or be reopened, so the records of this many are kept. */
export const MAX_CLOSED_CHANGES = 2000;

export function digest(value: unknown): string {
  return createHash('sha256').update(JSON.stringify(value)).digest('base64url').slice(0, 16);
}
