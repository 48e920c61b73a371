/** Reads the words with which a forge rejects a push. */
import { ClassedError } from '../../../model/faults/failure.ts';
import { clip, MAX_LINE_LENGTH } from '../../change-text.ts';

/** A forge also rejects a push when its own hooks or its storage fail. */
const FORGE_FAULT =
  /internal|unavailable|try again|timed? ?out|cannot lock|failed to (update|lock|write)|unpacker/i;

/** git has the same words for a branch that stands in the way of another, and that does not pass. */
const NAME_IN_THE_WAY = /exists; cannot create/;

export function asSentence(words: string): string {
  return clip(words, MAX_LINE_LENGTH).replace(/\.?$/, '.');
}

/** Throws an error that is tried again, if the rejection may be the forge's own fault. */
export function throwIfFault(words: string, reason: string): void {
  if (FORGE_FAULT.test(words) && !NAME_IN_THE_WAY.test(words))
    throw new ClassedError({ kind: 'unclear', reason });
}
