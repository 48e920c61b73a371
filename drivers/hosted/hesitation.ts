import { LRUCache } from 'lru-cache';
import type { Land } from '../../model/work/source.ts';

import { Unavailable } from '../remote/patience.ts';

/** With the pauses between them, about a quarter of a minute. */
const MAX_TRIES = 7;

/** A forge refuses merges for a moment while it works out whether they can be made. It gets a few tries. */
export class Hesitations {
  readonly #tries = new LRUCache<string, number>({ max: 1000 });

  /** Throws `Unavailable`, so that the landing begins again, until what the key names has had its tries. */
  allow(key: string, reason: string): void {
    const tries = (this.#tries.get(key) ?? 0) + 1;
    this.#tries.set(key, tries);
    if (tries < MAX_TRIES) throw new Unavailable(reason);
  }
}

/** An item has a merge for each of its changes, and another whenever it is tested again. */
export function keyOfMerge({ item, change, merge }: Land): string {
  return `${item} ${change.label} ${merge.commit}`;
}
