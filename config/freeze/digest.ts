import { createHash } from 'node:crypto';

/** A digest is short because every planned job carries one in the state of its queue item. */
const DIGEST_LENGTH = 27;

export function digestOf(text: string): string {
  return createHash('sha256').update(text).digest('base64url').slice(0, DIGEST_LENGTH);
}
