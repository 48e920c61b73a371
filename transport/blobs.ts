import { createHash } from 'node:crypto';

import type { Blobs } from '../runtime/worker.ts';
import { decode, encode } from './codec.ts';

/** A blob that this node wrote within this time is not written again. Far below the collector's grace. */
const REWRITE_AFTER_MS = 5 * 60 * 1000;
const MAX_REMEMBERED_WRITES = 10_000;

/** Finds blob ids in any stored bytes, since msgpack keeps a string as it is. */
export const BLOB_ID = /sha256-[0-9a-f]{64}/g;

/** Somewhere that keeps bytes by name. */
export interface BlobStore {
  write(id: string, bytes: Uint8Array): Promise<void>;
  read(id: string): Promise<Uint8Array | undefined>;
  remove(id: string): Promise<void>;
}

function idOf(bytes: Uint8Array): string {
  return `sha256-${createHash('sha256').update(bytes).digest('hex')}`;
}

/** Encodes a value once and hands it to every store. It is read from the first whose copy is whole. */
export class ContentBlobs implements Blobs {
  readonly #stores: readonly BlobStore[];
  readonly #recentWrites = new Map<string, { readonly atMs: number; readonly done: Promise<unknown> }>();

  constructor(stores: readonly BlobStore[]) {
    this.#stores = stores;
  }

  async put(value: unknown): Promise<string> {
    const bytes = encode(value);
    const id = idOf(bytes);
    const recent = this.#recentWrites.get(id);

    // Writing an old blob again is what tells the collector that it is in use.
    await (recent && Date.now() - recent.atMs < REWRITE_AFTER_MS ? recent.done : this.#write(id, bytes));
    return id;
  }

  async get<Value>(id: string): Promise<Value> {
    let fault = 'is missing';

    for (const store of this.#stores) {
      try {
        const bytes = await store.read(id);
        if (bytes && idOf(bytes) === id) return decode(bytes) as Value;
        if (bytes) fault = 'is damaged';
      } catch (error) {
        fault = `cannot be read (${String(error)})`;
      }
    }
    throw new Error(`The blob ${id} ${fault}.`);
  }

  async remove(id: string): Promise<void> {
    this.#recentWrites.delete(id);
    await Promise.all(this.#stores.map((store) => store.remove(id)));
  }

  #write(id: string, bytes: Uint8Array): Promise<unknown> {
    if (this.#recentWrites.size >= MAX_REMEMBERED_WRITES) this.#recentWrites.clear();

    const done = Promise.all(this.#stores.map((store) => store.write(id, bytes))).catch((error: unknown) => {
      this.#recentWrites.delete(id);
      throw error;
    });
    this.#recentWrites.set(id, { atMs: Date.now(), done });
    return done;
  }
}
