import { randomBytes } from 'node:crypto';
import { mkdir, readdir, readFile, rename, rm, stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Logger } from 'pino';

import { codeOf, messageOf } from '../../model/faults/errors.ts';
import type { ListedBlobStore, StoredBlob } from './blobs.ts';

const BLOB = /^sha256-[0-9a-f]{64}$/;
const DRAFT = /^\.draft-[0-9a-f]{16}$/;

/** A second copy of each blob, as a file. It is a spare, so a folder that cannot be written stops no work. */
export class BlobFolder implements ListedBlobStore {
  readonly #folder: string;
  readonly #log: Logger;
  #drafts: string[] = [];

  constructor(folder: string, log: Logger) {
    this.#folder = folder;
    this.#log = log;
  }

  async write(id: string, bytes: Uint8Array): Promise<void> {
    const draft = join(this.#folder, `.draft-${randomBytes(8).toString('hex')}`);
    try {
      await mkdir(this.#folder, { recursive: true, mode: 0o700 });
      await writeFile(draft, bytes, { mode: 0o600, flush: true });
      await rename(draft, this.#pathOf(id));
    } catch (error) {
      this.#log.warn(
        `A blob has no copy in ${this.#folder} (${codeOf(error) ?? messageOf(error)}). Check [nats] blob_folders.`,
      );
    }
  }

  async read(id: string): Promise<Uint8Array | undefined> {
    return readFile(this.#pathOf(id)).catch(unlessAbsent);
  }

  async remove(id: string): Promise<void> {
    await rm(this.#pathOf(id), { force: true }).catch(() => undefined);
  }

  async list(): Promise<StoredBlob[]> {
    const blobs: StoredBlob[] = [];
    for (const id of await this.#names(BLOB)) {
      const file = await stat(this.#pathOf(id)).catch(unlessAbsent);
      if (file) blobs.push({ id, writtenAtMs: file.mtimeMs });
    }
    return blobs;
  }

  async tidy(): Promise<void> {
    for (const name of this.#drafts) await rm(join(this.#folder, name), { force: true });
    this.#drafts = await this.#names(DRAFT);
  }

  async #names(pattern: RegExp): Promise<string[]> {
    return (await readdir(this.#folder).catch(() => [])).filter((name) => pattern.test(name));
  }

  #pathOf(id: string): string {
    if (!BLOB.test(id)) throw new Error(`${JSON.stringify(id)} is not the id of a blob.`);
    return join(this.#folder, id);
  }
}

function unlessAbsent(error: unknown): undefined {
  if (codeOf(error) === 'ENOENT') return undefined;
  throw error;
}
