import type { ObjectStore } from 'nats';

import { readStored } from '../client/reader.ts';
import { BLOB_BUCKET as BUCKET, lastMessage, messagesOn, STREAMS, type Nats } from '../client/streams.ts';
import type { ListedBlobStore, StoredBlob } from './blobs.ts';

const CHUNKS = `$O.${BUCKET}.C.`;
const RECORDS = `$O.${BUCKET}.M.`;

/** What the object store records of an object. Each write has chunks of its own, under a new `nuid`. */
interface ObjectRecord {
  readonly name: string;
  readonly nuid: string;
  readonly chunks: number;
}

/** Blobs in the NATS object store. The library only writes them, since it would read from a follower, which may lag. */
export class NatsBlobStore implements ListedBlobStore {
  readonly #nats: Nats;
  #objects: ObjectStore | undefined;
  #strayChunks = new Set<string>();

  constructor(nats: Nats) {
    this.#nats = nats;
  }

  async write(id: string, bytes: Uint8Array): Promise<void> {
    this.#objects ??= await this.#nats.client.views.os(BUCKET);
    await this.#objects.putBlob({ name: id }, bytes);
  }

  /** The read starts again if a writer replaces the blob's chunks meanwhile. */
  async read(id: string): Promise<Uint8Array | undefined> {
    let record = await this.#recordOf(id);

    while (record) {
      const chunks: Uint8Array[] = [];
      for await (const { data } of messagesOn(this.#nats, STREAMS.blobs, CHUNKS + record.nuid)) {
        if (chunks.push(data) === record.chunks) return Buffer.concat(chunks);
      }

      const latest = await this.#recordOf(id);
      if (latest?.nuid === record.nuid) return Buffer.concat(chunks);
      record = latest;
    }
    return undefined;
  }

  /**
   * The library's own delete leaves a marker for each name, for ever. Purging up to a sequence spares a newer write.
   */
  async remove(id: string): Promise<void> {
    const message = await lastMessage(this.#nats, STREAMS.blobs, subjectOf(id));
    if (!message) return;

    const { streams } = this.#nats.manager;
    await streams.purge(STREAMS.blobs, { filter: message.subject, seq: message.seq + 1 });
    await streams.purge(STREAMS.blobs, { filter: CHUNKS + message.json<ObjectRecord>().nuid });
  }

  /** Lists the blobs with the server's time of writing, since the writer's clock may be wrong. */
  async list(): Promise<(StoredBlob & ObjectRecord)[]> {
    const blobs = [];
    for await (const message of readStored(this.#nats, { stream: STREAMS.blobs, subject: `${RECORDS}>` })) {
      const record = message.json<ObjectRecord>();
      blobs.push({ ...record, id: record.name, writtenAtMs: message.info.timestampNanos / 1e6 });
    }
    return blobs;
  }

  /** Chunks are also left behind when two nodes write the same blob at once. */
  async tidy(): Promise<void> {
    const { streams } = this.#nats.manager;
    const { subjects = {} } = (await streams.info(STREAMS.blobs, { subjects_filter: `${CHUNKS}>` })).state;
    const named = new Set((await this.list()).map(({ nuid }) => CHUNKS + nuid));
    const stray = Object.keys(subjects).filter((subject) => !named.has(subject));

    for (const filter of stray)
      if (this.#strayChunks.has(filter)) await streams.purge(STREAMS.blobs, { filter });
    this.#strayChunks = new Set(stray);
  }

  async #recordOf(id: string): Promise<ObjectRecord | undefined> {
    return (await lastMessage(this.#nats, STREAMS.blobs, subjectOf(id)))?.json<ObjectRecord>();
  }
}

function subjectOf(id: string): string {
  return RECORDS + Buffer.from(id).toString('base64').replaceAll('+', '-').replaceAll('/', '_');
}
