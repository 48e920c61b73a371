/**
 * Finds the embedded server's streams whose files end in damage, as after a power cut. The server silently cuts such an
 * end off as it starts, so this module looks first, and leaves a note that lasts until the store has been audited.
 */
import { readdir, readFile, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';

import { STREAMS } from '../client/streams.ts';

const NOTE = 'torn-streams';

/** A record begins with its length, whose top bit is a flag, and ends with a checksum. */
const LENGTH_BYTES = 4;
const LENGTH_MASK = 0x7fffffff;
const CHECKSUM_BYTES = 8;

/** Call this only while no server runs in the folder. */
export async function noteTornStreams(folder: string): Promise<void> {
  const torn = new Set(await tornStreams(folder));

  // Traces are written without fsync, and may always be lost.
  for (const stream of Object.values(STREAMS).filter((name) => name !== STREAMS.traces)) {
    const block = await lastBlock(join(folder, 'jetstream', '$G', 'streams', stream, 'msgs'));
    if (block && !isWhole(block)) torn.add(stream);
  }
  if (torn.size > 0) await writeFile(join(folder, NOTE), [...torn].join('\n'), { flush: true });
}

export async function tornStreams(folder: string): Promise<string[]> {
  return (await readFile(join(folder, NOTE), 'utf8').catch(() => '')).split('\n').filter(Boolean);
}

export async function forgetTornStreams(folder: string): Promise<void> {
  await rm(join(folder, NOTE), { force: true });
}

async function lastBlock(folder: string): Promise<Buffer | undefined> {
  const names = await readdir(folder).catch(() => []);
  const numbers = names.filter((name) => /^\d+\.blk$/.test(name)).map((name) => parseInt(name));
  if (numbers.length === 0) return undefined;
  return readFile(join(folder, `${Math.max(...numbers)}.blk`)).catch(() => undefined);
}

function isWhole(block: Buffer): boolean {
  let end = 0;
  while (end + LENGTH_BYTES <= block.length) {
    const length = block.readUInt32LE(end) & LENGTH_MASK;
    if (length < LENGTH_BYTES + CHECKSUM_BYTES) return false;
    end += length;
  }
  return end === block.length && (end === 0 || block.subarray(-CHECKSUM_BYTES).some((byte) => byte !== 0));
}
