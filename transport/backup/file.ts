/**
 * A backup file is gzip of a line that names the format, and then of each record as a stored value with its length
 * before it. gzip's own checksum shows a file that is cut short or damaged.
 */
import { createReadStream, createWriteStream } from 'node:fs';
import { link, rm } from 'node:fs/promises';
import { pipeline } from 'node:stream/promises';
import { createGunzip, createGzip } from 'node:zlib';

import { codeOf, messageOf, UserError } from '../../model/faults/errors.ts';
import type { Migrations } from '../../runtime/migration.ts';
import { decodeVersioned, encode, FORMAT_VERSION } from '../codec.ts';
import { migrateRecord, type BackupRecord } from './records.ts';

const LENGTH_BYTES = 4;
const HEADING = /^Sluice backup (\d+)\n/;

/** The file appears whole or not at all, and never replaces another. */
export async function writeBackup(path: string, records: AsyncIterable<BackupRecord>): Promise<void> {
  const draft = `${path}.${process.pid}.part`;

  async function* frames(): AsyncGenerator<Uint8Array | string> {
    yield `Sluice backup ${FORMAT_VERSION}\n`;
    for await (const record of records) {
      const [length, bytes] = [Buffer.alloc(LENGTH_BYTES), encode(record, FORMAT_VERSION)];
      length.writeUInt32BE(bytes.length);
      yield Buffer.concat([length, bytes]);
    }
  }

  try {
    await pipeline(frames, createGzip(), createWriteStream(draft, { mode: 0o600, flags: 'wx', flush: true }));
    await link(draft, path);
  } catch (error) {
    const code = codeOf(error) ?? '';
    if (!/^E[A-Z]+$/.test(code)) throw error;
    throw new UserError(
      `Cannot write ${path} (${code}). Name a new file, in a folder that you may write to.`,
    );
  } finally {
    await rm(draft, { force: true });
  }
}

/** Yields the records in this release's format, whichever the file has. */
export async function* readBackup(path: string, migrations: Migrations): AsyncGenerator<BackupRecord> {
  const unzipped = createGunzip({ chunkSize: 2 ** 20 });
  pipeline(createReadStream(path), unzipped).catch(() => undefined);

  try {
    yield* recordsIn(unzipped, migrations);
  } catch (error) {
    if (error instanceof UserError) throw new UserError(`${path} ${error.message}`);
    const cause = codeOf(error)?.startsWith('E') ? 'cannot be read' : 'is not a whole backup';
    throw new UserError(
      `${path} ${cause} (${messageOf(error)}). Name a file that "sluice backup" has written.`,
    );
  }
}

async function* recordsIn(
  chunks: AsyncIterable<Buffer>,
  migrations: Migrations,
): AsyncGenerator<BackupRecord> {
  let held: Buffer | undefined;

  for await (const chunk of chunks) {
    held = held ? Buffer.concat([held, chunk]) : afterHeading(chunk);

    while (held.length >= LENGTH_BYTES && held.length >= LENGTH_BYTES + held.readUInt32BE()) {
      const end: number = LENGTH_BYTES + held.readUInt32BE();
      const { format, value } = decodeVersioned(held.subarray(LENGTH_BYTES, end));
      yield migrateRecord(value as BackupRecord, format, migrations);
      held = held.subarray(end);
    }
  }
  if (held?.length !== 0) throw new Error('it ends too early');
}

function afterHeading(chunk: Buffer): Buffer {
  const [heading, format] = HEADING.exec(chunk.toString('latin1', 0, 40)) ?? [];
  if (heading === undefined) throw new Error('it does not begin as one');
  if (Number(format) <= FORMAT_VERSION) return chunk.subarray(heading.length);

  throw new UserError(
    `has format ${format ?? ''}, and this release reads up to ${FORMAT_VERSION}. Run the newer release that wrote it.`,
  );
}
