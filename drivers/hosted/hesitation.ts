import { LRUCache } from 'lru-cache';

import { Unavailable } from '../remote/patience.ts';

/** With the pauses between them, about a quarter of a minute. */
const MAX_TRIES = 7;

/** A forge refuses merges for a moment while it works out whether they can be made. It gets a few tries. */
export class Hesitations {
  readonly #tries = new LRUCache<string, number>({ max: 1000 });

  /** Throws `Unavailable`, so that the landing begins again, until the item has had its tries. */
  allow(item: string, reason: string): void {
    const tries = (this.#tries.get(item) ?? 0) + 1;
    this.#tries.set(item, tries);
    if (tries < MAX_TRIES) throw new Unavailable(reason);
  }
}
