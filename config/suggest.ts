import { distance } from 'fastest-levenshtein';

import { didYouMean as amongFew } from './site/nearest.ts';

/** Two swaps of neighbours, counted as replacements. No suggestion is further off. */
const MAX_EDITS = 4;
const MAX_WORD_LENGTH = 200;

/** A sentence that offers the name that was probably meant, or nothing. It is quick with thousands of names. */
export function didYouMean(word: string, names: Iterable<string>): string {
  if (word.length > MAX_WORD_LENGTH) return '';

  const plain = word.toLowerCase().replaceAll('_', '-');
  const near: string[] = [];

  for (const name of names) {
    if (name === word || Math.abs(name.length - word.length) > 2) continue;

    const edits = distance(plain, name.toLowerCase().replaceAll('_', '-'));
    if (edits === 0) return ` Did you mean "${name}"?`;
    if (edits <= MAX_EDITS) near.push(name);
  }
  return amongFew(word, near);
}
