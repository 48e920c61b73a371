/** Finds the name that a misspelt word was meant to be. */
import { distance as levenshtein } from 'fastest-levenshtein';

const MAX_EDITS = 2;
const MAX_WORD_LENGTH = 200;

/** Returns a sentence to append to a message, with a leading space, or '' if no name is close. */
export function didYouMean(word: string, names: Iterable<string>): string {
  if (word.length > MAX_WORD_LENGTH) return '';

  const others = [...names].filter(
    (name) => name !== word && Math.abs(name.length - word.length) <= MAX_EDITS,
  );
  const dashed = withDashes(word);
  const meant = others.find((name) => withDashes(name) === dashed) ?? nearest(word, others);
  return meant === undefined ? '' : ` Did you mean "${meant}"?`;
}

/** Returns the candidate that a word most likely misspells, if any is close. Short words allow fewer edits. */
export function nearest(word: string, candidates: Iterable<string>): string | undefined {
  const plain = word.normalize('NFKC').trim().toLowerCase();
  let best: string | undefined;
  let limit = Math.min(MAX_EDITS, Math.floor(plain.length / 3));

  for (const candidate of candidates) {
    if (Math.abs(candidate.length - plain.length) > limit) continue;

    // The library quickly rules out most of thousands of names, but it counts a swap as two edits.
    const lower = candidate.toLowerCase();
    if (levenshtein(plain, lower) > 2 * limit) continue;

    const edits = countEdits(plain, lower);
    if (edits > limit) continue;
    best = candidate;
    limit = edits - 1;
  }
  return best;
}

function withDashes(name: string): string {
  return name.toLowerCase().replaceAll('_', '-');
}

/** Counts insertions, deletions, replacements and swaps of neighbours. */
function countEdits(a: string, b: string): number {
  const rows = [Array.from({ length: b.length + 1 }, (_, j) => j)];
  const at = (i: number, j: number) => rows[i]?.[j] ?? Infinity;

  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    rows.push(row);
    for (let j = 1; j <= b.length; j++) {
      const replaced = at(i - 1, j - 1) + (a[i - 1] === b[j - 1] ? 0 : 1);
      const swapped = a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1] ? at(i - 2, j - 2) + 1 : Infinity;
      row.push(Math.min(replaced, swapped, at(i - 1, j) + 1, at(i, j - 1) + 1));
    }
  }
  return at(a.length, b.length);
}
