import { createHash } from 'node:crypto';

/** Short, because every planned job carries one in its item's state. */
const DIGEST_LENGTH = 27;

export function digestOf(text: string): string {
  return createHash('sha256').update(text).digest('base64url').slice(0, DIGEST_LENGTH);
}
