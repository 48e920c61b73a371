import type { Cancel } from '../../runtime/platform.ts';
import { readStored } from '../client/reader.ts';
import { STREAMS, waitingRequests, type Nats } from '../client/streams.ts';
import { blobIdsIn, unlessLost, type ContentBlobs, type ListedBlobStore } from './blobs.ts';

const COLLECT_INTERVAL_MS = 10 * 60 * 1000;
export const GRACE_MS = 60 * 60 * 1000;

/**
 * Removes the blobs that nothing refers to. Any blob id in a journal, an inbox, a request or a blob that is
 * in use counts as a reference, so no actor has to declare one.
 *
 * A reference that moves between streams can hide from one pass. So a blob goes only when every pass for a
 * whole grace period has found it unused, and nobody has written it again in that time.
 */
export class BlobCollector {
  readonly #nats: Nats;
  readonly #stores: readonly ListedBlobStore[];
  readonly #blobs: ContentBlobs;
  #unusedSinceMs = new Map<string, number>();
  /** The ids that each blob in use refers to. A blob never changes, so it is read only once. */
  #references = new Map<string, readonly string[]>();

  constructor(nats: Nats, stores: readonly ListedBlobStore[], blobs: ContentBlobs) {
    this.#nats = nats;
    this.#stores = stores;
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

    for (const [id, writtenAtMs] of await this.#lastWrites()) {
      if (used.has(id)) continue;

      const sinceMs = Math.max(writtenAtMs, this.#unusedSinceMs.get(id) ?? nowMs);
      if (nowMs - sinceMs >= GRACE_MS) await this.#blobs.remove(id);
      else unusedSinceMs.set(id, sinceMs);
    }
    this.#unusedSinceMs = unusedSinceMs;
    for (const store of this.#stores) await store.tidy();
  }

  async #lastWrites(): Promise<Map<string, number>> {
    const all = (await Promise.all(this.#stores.map((store) => store.list()))).flat();
    all.sort((a, b) => a.writtenAtMs - b.writtenAtMs);
    return new Map(all.map(({ id, writtenAtMs }) => [id, writtenAtMs]));
  }

  async #findUsed(): Promise<Set<string>> {
    const used = new Set<string>();
    for await (const bytes of this.#roots()) for (const id of blobIdsIn(bytes)) used.add(id);

    // A set's iterator also visits what is added on the way.
    const references = new Map<string, readonly string[]>();
    for (const id of used) {
      const found = this.#references.get(id) ?? (await this.#blobs.getBytes(id).then(blobIdsIn, unlessLost));
      if (found) references.set(id, found);
      for (const other of found ?? []) used.add(other);
    }

    this.#references = references;
    return used;
  }

  async *#roots(): AsyncGenerator<Uint8Array> {
    for (const stream of [STREAMS.work, STREAMS.executors]) {
      for await (const { data } of waitingRequests(this.#nats, stream)) yield data;
    }
    for (const stream of [STREAMS.backlogs, STREAMS.inboxes, STREAMS.journals]) {
      for await (const { data } of readStored(this.#nats, { stream, subject: 'sluice.>' })) yield data;
    }
  }
}
