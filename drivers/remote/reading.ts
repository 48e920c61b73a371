/** What the drivers share that read a change from their forge after each event. */
import { createHash } from 'node:crypto';
import type { Logger } from 'pino';

import { messageOf } from '../../model/errors.ts';
import { willPass } from './patience.ts';

/** The type of a notice that only makes a change known. No trigger takes it. */
export const KNOWN = 'change-read';

/** More than a tenant allows by default, so that a stack that is too deep is seen to be. */
export const MAX_FOLLOWED_DEPENDENCIES = 250;

/** A closed change can still be in a pipeline, or be reopened, so what is known of it is kept for a while. */
export const MAX_CLOSED_CHANGES = 2000;

/** What can never be read must not hold up the events behind it. */
export async function orNothing<Value>(
  log: Logger,
  what: string,
  reading: Promise<Value>,
): Promise<Value | undefined> {
  try {
    return await reading;
  } catch (error) {
    if (willPass(error)) throw error;
    log.error(`${what} cannot be read, and is passed over. ${messageOf(error)}`);
    return undefined;
  }
}

export function digest(value: unknown): string {
  return createHash('sha256').update(JSON.stringify(value)).digest('base64url').slice(0, 16);
}
