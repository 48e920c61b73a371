import { createHash } from 'node:crypto';

import { messageOf } from '../../model/faults/errors.ts';
import type { Blobs } from '../../runtime/worker.ts';
import { decode, encode, Unreadable } from '../codec.ts';

/**
 * A blob that this node wrote within this time is not written again. Keep it far below the collector's grace period.
 */
const REWRITE_AFTER_MS = 5 * 60 * 1000;
const MAX_REMEMBERED_WRITES = 10_000;

/** Finds blob ids in any stored bytes, since msgpack keeps a string as it is. */
const BLOB_ID = /sha256-[0-9a-f]{64}/g;

/** A store of bytes by name. */
export interface BlobStore {
  write(id: string, bytes: Uint8Array): Promise<void>;
  read(id: string): Promise<Uint8Array | undefined>;
  remove(id: string): Promise<void>;
}

export interface StoredBlob {
  readonly id: string;
  readonly writtenAtMs: number;
}

export interface ListedBlobStore extends BlobStore {
  list(): Promise<StoredBlob[]>;
  /** Removes what interrupted writes have left, once two calls in a row have seen it. */
  tidy(): Promise<void>;
}

/** Thrown when no store has a whole copy of a blob, so that asking again will not help. */
export class LostBlob extends Unreadable {}

/** A `catch` handler that turns a lost blob into undefined. */
export function unlessLost(error: unknown): undefined {
  if (error instanceof LostBlob) return undefined;
  throw error;
}

export function blobIdsIn(bytes: Uint8Array): string[] {
  const text = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString('latin1');
  // Each id is copied, because a match would keep the whole text in memory.
  return [...new Set(text.match(BLOB_ID))].map((id) => Buffer.from(id).toString());
}

function idOf(bytes: Uint8Array): string {
  return `sha256-${createHash('sha256').update(bytes).digest('hex')}`;
}

/** Writes each blob to every store, and reads it from the first store whose copy is whole. */
export class ContentBlobs implements Blobs {
  readonly #stores: readonly BlobStore[];
  readonly #onFailure: ((error: unknown) => never) | undefined;
  readonly #recentWrites = new Map<string, { readonly atMs: number; readonly done: Promise<unknown> }>();

  /** `onFailure` is called with each failure of `get`, before the caller of `get` sees it. */
  constructor(stores: readonly BlobStore[], onFailure?: (error: unknown) => never) {
    this.#stores = stores;
    this.#onFailure = onFailure;
  }

  put(value: unknown): Promise<string> {
    return this.putBytes(encode(value));
  }

  async putBytes(bytes: Uint8Array): Promise<string> {
    const id = idOf(bytes);
    const recent = this.#recentWrites.get(id);

    // Writing an old blob again is what tells the collector that it is in use.
    await (recent && Date.now() - recent.atMs < REWRITE_AFTER_MS ? recent.done : this.#write(id, bytes));
    return id;
  }

  async get<Value>(id: string): Promise<Value> {
    return (await this.getBytes(id).then(decode).catch(this.#onFailure)) as Value;
  }

  /** Reads a blob, and gives a good copy to each earlier store that lacks one. */
  async getBytes(id: string): Promise<Uint8Array> {
    const lacking: BlobStore[] = [];
    const failures: unknown[] = [];
    let fault = 'is missing';

    for (const store of this.#stores) {
      const bytes = await store.read(id).catch((error: unknown) => void failures.push(error));
      if (bytes && idOf(bytes) === id) {
        await Promise.allSettled(lacking.map((other) => other.write(id, bytes)));
        return bytes;
      }

      if (bytes) fault = 'is damaged';
      lacking.push(store);
    }
    const [cause] = failures;
    if (cause) throw new Error(`The blob ${id} cannot be read (${messageOf(cause)}).`, { cause });
    throw new LostBlob(`The blob ${id} ${fault}.`);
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
