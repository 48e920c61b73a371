import type { Entry } from './entry.ts';

export interface Capacity {
  readonly bytes: number;
  readonly entries: number;
}

/**
 * Chooses the entries that must go for the rest to fit, the least recently used first. While unshared entries take more
 * than half of the room, only those go, so that unreviewed changes cannot empty the gate's cache.
 */
export function chooseEvicted(entries: readonly Entry[], capacity: Capacity): Entry[] {
  const all = new Tally(entries.toSorted((a, b) => a.usedAtMs - b.usedAtMs));
  const unshared = new Tally([...all.entries].filter(({ scope }) => scope.kind !== 'shared'));
  const half = { bytes: capacity.bytes / 2, entries: capacity.entries / 2 };
  const evicted: Entry[] = [];

  while (all.exceeds(capacity)) {
    const [oldest] = (unshared.exceeds(half) ? unshared : all).entries;
    if (!oldest) break;

    all.remove(oldest);
    unshared.remove(oldest);
    evicted.push(oldest);
  }
  return evicted;
}

class Tally {
  readonly entries: Set<Entry>;
  #bytes: number;

  constructor(entries: readonly Entry[]) {
    this.entries = new Set(entries);
    this.#bytes = entries.reduce((sum, { bytes }) => sum + bytes, 0);
  }

  exceeds({ bytes, entries }: Capacity): boolean {
    return this.#bytes > bytes || this.entries.size > entries;
  }

  remove(entry: Entry): void {
    if (this.entries.delete(entry)) this.#bytes -= entry.bytes;
  }
}
