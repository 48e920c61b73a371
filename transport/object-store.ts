import type { ObjectStore } from 'nats';

import type { BlobStore } from './blobs.ts';
import { readStored } from './reader.ts';
import { BLOB_BUCKET as BUCKET, type Nats } from './streams.ts';

export interface StoredBlob {
  readonly id: string;
  readonly writtenAtMs: number;
}

/** Blobs in the NATS object store. */
export class NatsBlobStore implements BlobStore {
  readonly #nats: Nats;
  readonly #objects: ObjectStore;

  private constructor(nats: Nats, objects: ObjectStore) {
    this.#nats = nats;
    this.#objects = objects;
  }

  static async open(nats: Nats): Promise<NatsBlobStore> {
    return new NatsBlobStore(nats, await nats.client.views.os(BUCKET));
  }

  async write(id: string, bytes: Uint8Array): Promise<void> {
    await this.#objects.putBlob({ name: id }, bytes);
  }

  /** The library's own read waits for ever when a writer replaces the chunks under it. This one tries again. */
  async read(id: string): Promise<Uint8Array | undefined> {
    let info = await this.#objects.info(id);

    while (info && !info.deleted) {
      const chunks: Uint8Array[] = [];
      const range = { stream: `OBJ_${BUCKET}`, subject: `$O.${BUCKET}.C.${info.nuid}` };
      for await (const { data } of readStored(this.#nats, range)) chunks.push(data);

      const latest = chunks.length === info.chunks ? info : await this.#objects.info(id);
      if (latest?.nuid === info.nuid) return Buffer.concat(chunks);
      info = latest;
    }
    return undefined;
  }

  async remove(id: string): Promise<void> {
    const info = await this.#objects.info(id);
    if (!info) return;

    // The library's own delete leaves a marker for each name, for ever. Sequences spare a newer write.
    const { streams } = this.#nats.manager;
    const name = Buffer.from(id).toString('base64').replaceAll('+', '-').replaceAll('/', '_');
    await streams.purge(`OBJ_${BUCKET}`, { filter: `$O.${BUCKET}.M.${name}`, seq: info.revision + 1 });
    await streams.purge(`OBJ_${BUCKET}`, { filter: `$O.${BUCKET}.C.${info.nuid}` });
  }

  async list(): Promise<StoredBlob[]> {
    const blobs: StoredBlob[] = [];
    for await (const message of readStored(this.#nats, {
      stream: `OBJ_${BUCKET}`,
      subject: `$O.${BUCKET}.M.>`,
    })) {
      const { name, mtime } = message.json<{ name: string; mtime: string }>();
      blobs.push({ id: name, writtenAtMs: Date.parse(mtime) });
    }
    return blobs;
  }
}
