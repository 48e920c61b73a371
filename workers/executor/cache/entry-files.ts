/**
 * The files of stored entries: `<id>.tar` is an archive, and `<id>.json` its record. The record is written last, by a
 * rename, so an entry is there whole or not at all. Nothing is forced to disk, since the checksum finds what a power
 * cut has lost.
 */
import { createReadStream } from 'node:fs';
import { mkdir, open, readdir, readFile, rename, rm, stat, utimes, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { crc32 } from 'node:zlib';

import { isAbsent } from '../../../git/files.ts';
import { recordSchema, type Entry, type EntryRecord } from './entry.ts';

const OWN_FILE = /^([0-9a-f]{32})\.(tar|json|new)$/;
const CHUNK_BYTES = 2 ** 20;

export type Checksum = Pick<EntryRecord, 'bytes' | 'crc32'>;

export class EntryFiles {
  readonly folder: string;

  constructor(folder: string) {
    this.folder = folder;
  }

  archiveOf(id: string): string {
    return join(this.folder, `${id}.tar`);
  }

  /** Reads all entries, and removes what a crash has left and what is in another format. */
  async load(onFault: (error: unknown) => void): Promise<Entry[]> {
    await this.makeFolder();
    const ids = new Set((await readdir(this.folder)).flatMap((name) => OWN_FILE.exec(name)?.[1] ?? []));
    const entries: Entry[] = [];

    for (const id of ids) {
      try {
        const entry = await this.#read(id);
        if (entry) entries.push(entry);
        else await this.remove(id);
      } catch (error) {
        onFault(error);
      }
    }
    return entries;
  }

  async makeFolder(): Promise<void> {
    await mkdir(this.folder, { recursive: true, mode: 0o700 });
  }

  async writeArchive(id: string, content: AsyncIterable<Buffer>): Promise<Checksum> {
    const file = await open(this.archiveOf(id), 'wx');
    let sum = { bytes: 0, crc32: 0 };

    try {
      for await (const chunk of content) {
        sum = extended(sum, chunk);
        await file.appendFile(chunk);
      }
      return sum;
    } finally {
      await file.close();
    }
  }

  async writeRecord({ id, usedAtMs, ...record }: Entry): Promise<void> {
    const draft = join(this.folder, `${id}.new`);
    await writeFile(draft, JSON.stringify(record));
    await rename(draft, this.#recordOf(id));
  }

  /** The time of a record's file is when its entry was last used. */
  async touch({ id, usedAtMs }: Entry): Promise<void> {
    await utimes(this.#recordOf(id), usedAtMs / 1000, usedAtMs / 1000);
  }

  /** Rejects if the archive is there and cannot be read, since that says nothing of its content. */
  async isIntact(entry: Entry, signal: AbortSignal): Promise<boolean> {
    const content = createReadStream(this.archiveOf(entry.id), { highWaterMark: CHUNK_BYTES, signal });
    let sum = { bytes: 0, crc32: 0 };

    try {
      for await (const chunk of content as AsyncIterable<Buffer>) sum = extended(sum, chunk);
    } catch (error) {
      if (!isAbsent(error)) throw error;
    }
    return sum.bytes === entry.bytes && sum.crc32 === entry.crc32;
  }

  async remove(id: string): Promise<void> {
    for (const end of ['json', 'new', 'tar']) await rm(join(this.folder, `${id}.${end}`), { force: true });
  }

  async #read(id: string): Promise<Entry | undefined> {
    try {
      const { data } = recordSchema.safeParse(JSON.parse(await readFile(this.#recordOf(id), 'utf8')));
      return data && { ...data, id, usedAtMs: (await stat(this.#recordOf(id))).mtimeMs };
    } catch (error) {
      if (isAbsent(error) || error instanceof SyntaxError) return undefined;
      throw error;
    }
  }

  #recordOf(id: string): string {
    return join(this.folder, `${id}.json`);
  }
}

function extended(sum: Checksum, chunk: Buffer): Checksum {
  return { bytes: sum.bytes + chunk.length, crc32: crc32(chunk, sum.crc32) };
}
