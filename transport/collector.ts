import type { Cancel } from '../runtime/platform.ts';
import { BLOB_ID, type ContentBlobs } from './blobs.ts';
import type { NatsBlobStore } from './object-store.ts';
import { readStored } from './reader.ts';
import { API_ERRORS, isApiError, STREAMS, type Nats } from './streams.ts';

const COLLECT_INTERVAL_MS = 10 * 60 * 1000;
export const GRACE_MS = 60 * 60 * 1000;

/**
 * Removes the blobs that nothing refers to. Any blob id in a journal, an inbox, a request or a blob that is
 * in use counts as a reference, so no actor has to declare one.
 *
 * A reference that moves between streams can hide from one pass. So a blob goes only when every pass for a
 * whole grace period has found it unused, and nobody has written it again in that time.
 */
export class Collector {
  readonly #nats: Nats;
  readonly #store: NatsBlobStore;
  readonly #blobs: ContentBlobs;
  #unusedSinceMs = new Map<string, number>();
  /** What each blob in use refers to. It never changes, so a blob is read once. */
  #references = new Map<string, readonly string[]>();

  constructor(nats: Nats, store: NatsBlobStore, blobs: ContentBlobs) {
    this.#nats = nats;
    this.#store = store;
    this.#blobs = blobs;
  }

  start(): Cancel {
    const interval = setInterval(() => {
      this.collect(Date.now()).catch((error: unknown) => {
        this.#nats.log.warn({ reason: String(error) }, 'Unused blobs could not be collected this time.');
      });
    }, COLLECT_INTERVAL_MS);
    return () => clearInterval(interval);
  }

  async collect(nowMs: number): Promise<void> {
    const used = await this.#findUsed();
    const unusedSinceMs = new Map<string, number>();

    for (const { id, writtenAtMs } of await this.#store.list()) {
      if (used.has(id)) continue;

      const sinceMs = Math.max(writtenAtMs, this.#unusedSinceMs.get(id) ?? nowMs);
      if (nowMs - sinceMs >= GRACE_MS) await this.#blobs.remove(id);
      else unusedSinceMs.set(id, sinceMs);
    }
    this.#unusedSinceMs = unusedSinceMs;
  }

  async #findUsed(): Promise<Set<string>> {
    const used = new Set<string>();
    for await (const bytes of this.#roots()) for (const id of blobIdsIn(bytes)) used.add(id);

    // A set's iterator also visits what is added on the way.
    const references = new Map<string, readonly string[]>();
    for (const id of used) {
      const found = this.#references.get(id) ?? (await this.#referencesOf(id));
      if (found) references.set(id, found);
      for (const other of found ?? []) used.add(other);
    }

    this.#references = references;
    return used;
  }

  async #referencesOf(id: string): Promise<string[] | undefined> {
    const bytes = await this.#store.read(id);
    return bytes && blobIdsIn(bytes);
  }

  async *#roots(): AsyncGenerator<Uint8Array> {
    yield* this.#requests();
    for (const stream of [STREAMS.inboxes, STREAMS.journals]) {
      for await (const { data } of readStored(this.#nats, { stream, subject: 'sluice.>' })) yield data;
    }
  }

  /** A work queue admits no second reader, so its messages are fetched one by one. */
  async *#requests(): AsyncGenerator<Uint8Array> {
    const { streams } = this.#nats.manager;
    const lastSequence = (await streams.info(STREAMS.work)).state.last_seq;

    try {
      for (let seq = 1; seq <= lastSequence;) {
        const query = { seq, next_by_subj: 'sluice.>' };
        const message = await streams.getMessage(STREAMS.work, query);
        yield message.data;
        seq = message.seq + 1;
      }
    } catch (error) {
      if (!isApiError(error, API_ERRORS.noMessage)) throw error;
    }
  }
}

function blobIdsIn(bytes: Uint8Array): string[] {
  const text = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString('latin1');
  // Copied, because a match would keep the whole text in memory.
  return [...new Set(text.match(BLOB_ID))].map((id) => Buffer.from(id).toString());
}
