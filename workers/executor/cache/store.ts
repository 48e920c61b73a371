/** Keeps the cache entries of one executor. */
import { randomBytes } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';

import type { Logger } from 'pino';

import { messageOf } from '../../../model/faults/errors.ts';
import type { SettleCaches } from '../../../model/work/executor.ts';
import type { Limits } from '../limits.ts';
import { EntryFiles } from './entry-files.ts';
import { ENTRY_FORMAT, type Entry, type EntryRecord, type Scope } from './entry.ts';
import { chooseEvicted, type Capacity } from './eviction.ts';
import { bounded, spareBytes } from './room.ts';

export interface Search extends Pick<EntryRecord, 'family' | 'key'> {
  /** An earlier scope is preferred to a later one. */
  readonly scopes: readonly Scope[];
  readonly savedBeforeMs: number;
}

export type NewEntry = Pick<EntryRecord, 'family' | 'key' | 'scope' | 'files'>;

/** An executor that has no folder for caches has no store. */
export function openCacheStore(
  folder: string | undefined,
  limits: Limits,
  log?: Logger,
): CacheStore | undefined {
  const capacity = { bytes: limits.cacheBytes, entries: limits.cacheEntries };
  const onFault = (error: unknown) =>
    log?.warn({ reason: messageOf(error) }, 'A cache entry cannot be used.');
  return folder === undefined ? undefined : new CacheStore(folder, capacity, onFault);
}

export class CacheStore {
  readonly #files: EntryFiles;
  readonly #capacity: Capacity;
  readonly #onFault: (error: unknown) => void;
  readonly #entries = new Map<string, Entry>();
  /** Resolves once the entries of earlier runs are known. It never rejects. */
  readonly loaded: Promise<void>;

  constructor(folder: string, capacity: Capacity, onFault: (error: unknown) => void) {
    this.#files = new EntryFiles(folder);
    this.#capacity = capacity;
    this.#onFault = onFault;
    this.loaded = this.#load().catch(onFault);
  }

  /** Finds the entry that has the key, or else the family's latest. */
  async find({ family, key, scopes, savedBeforeMs }: Search): Promise<Entry | undefined> {
    await this.loaded;
    const latestFirst = [...this.#entries.values()]
      .filter((entry) => entry.family === family && entry.savedAtMs < savedBeforeMs)
      .sort((a, b) => (b.landedAtMs ?? b.savedAtMs) - (a.landedAtMs ?? a.savedAtMs));

    const usable = scopes.flatMap((scope) =>
      latestFirst.filter((entry) => isDeepStrictEqual(entry.scope, scope)),
    );
    return usable.find((entry) => key !== undefined && entry.key === key) ?? usable[0];
  }

  /** Has `unpack` read the entry's archive, while its checksum is tested. A damaged entry is removed. */
  async read(entry: Entry, unpack: (archive: string) => Promise<void>, signal: AbortSignal): Promise<void> {
    entry.usedAtMs = Date.now();
    const unpacked = unpack(this.#files.archiveOf(entry.id));
    const isIntact = this.#files.isIntact(entry, signal);
    await Promise.allSettled([unpacked, isIntact, this.#files.touch(entry)]);

    if (await isIntact) return unpacked;
    await this.#remove([entry]);
    throw new Error('Its entry was damaged, and has been removed.');
  }

  /** Stores an archive. One entry may take half of the store at most, so that it cannot push out all the others. */
  async add(about: NewEntry, archive: AsyncIterable<Buffer>, maxBytes: number): Promise<Entry> {
    await this.loaded;
    await this.#files.makeFolder();
    const id = randomBytes(16).toString('hex');
    const spare = await spareBytes(this.#files.folder);
    const limit = Math.min(maxBytes, this.#capacity.bytes / 2);

    try {
      const checksum = await this.#files.writeArchive(id, bounded(archive, limit, spare));
      const nowMs = Date.now();
      const entry = {
        format: ENTRY_FORMAT,
        ...about,
        ...checksum,
        id,
        savedAtMs: nowMs,
        usedAtMs: nowMs,
      } as const;
      await this.#put(entry);
      return entry;
    } catch (error) {
      await this.#files.remove(id).catch(this.#onFault);
      throw error;
    }
  }

  hasPending(attempt: string): boolean {
    return this.#pendingOf(attempt).length > 0;
  }

  /** Shares the pending entries of an attempt, or removes them. It is safe to repeat, and never rejects. */
  async settle({ attempt, hasLanded }: SettleCaches): Promise<undefined> {
    await this.loaded;
    const pending = this.#pendingOf(attempt);
    // The entries are taken out at once, so that a repeat of the request finds none.
    for (const { id } of pending) this.#entries.delete(id);

    if (hasLanded) for (const entry of pending) await this.#share(entry);
    else await this.#remove(pending);
  }

  async #share(entry: Entry): Promise<void> {
    if (entry.scope.kind !== 'pending') return;

    const scope = { kind: 'shared', branch: entry.scope.branch } as const;
    try {
      await this.#put({ ...entry, scope, landedAtMs: Date.now(), usedAtMs: Date.now() });
    } catch (error) {
      this.#onFault(error);
      await this.#remove([entry]);
    }
  }

  async #load(): Promise<void> {
    for (const entry of await this.#files.load(this.#onFault)) this.#entries.set(entry.id, entry);
    await this.#evict();
  }

  async #put(entry: Entry): Promise<void> {
    await this.#files.writeRecord(entry);
    const replaced = [...this.#entries.values()].filter(
      ({ family, key, scope }) =>
        family === entry.family && key === entry.key && isDeepStrictEqual(scope, entry.scope),
    );

    this.#entries.set(entry.id, entry);
    await this.#remove(replaced);
    await this.#evict();
  }

  #evict(): Promise<void> {
    return this.#remove(chooseEvicted([...this.#entries.values()], this.#capacity));
  }

  async #remove(entries: readonly Entry[]): Promise<void> {
    for (const { id } of entries) this.#entries.delete(id);
    for (const { id } of entries) await this.#files.remove(id).catch(this.#onFault);
  }

  #pendingOf(attempt: string): Entry[] {
    return [...this.#entries.values()].filter(
      ({ scope }) => scope.kind === 'pending' && scope.attempt === attempt,
    );
  }
}
