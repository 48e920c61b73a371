import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';

import { backupRecordsOf, restore } from '../../transport/backup/copy.ts';
import { Migrations } from '../../runtime/migration.ts';
import { FORMAT_VERSION } from '../../transport/codec.ts';
import { readBackup, writeBackup } from '../../transport/backup/file.ts';
import { scratchFolder } from '../support/scratch.ts';
import { startNats } from './rig.ts';

async function collect(pieces) {
  const all = [];
  for await (const piece of pieces) all.push(piece);
  return all;
}

const migrations = new Migrations(FORMAT_VERSION);

test('a file that is not a whole backup of this format is refused, and none is overwritten', async () => {
  const [transport, folder] = [await (await startNats()).connect(), scratchFolder()];
  const file = join(folder, 'backup');
  await transport.keys.write('path', { secret: 'x'.repeat(100) }, 0);
  await writeBackup(file, backupRecordsOf(transport));
  const whole = readFileSync(file);

  await expect(writeBackup(file, backupRecordsOf(transport))).rejects.toThrow('Name a new file');
  await expect(collect(readBackup(join(folder, 'absent'), migrations))).rejects.toThrow('cannot be read');
  await expect(collect(readBackup(folder, migrations))).rejects.toThrow('cannot be read');
  expect(readdirSync(folder)).toEqual(['backup']);

  const flipped = Buffer.from(whole).fill(0, 30, 34);
  for (const bytes of [
    '',
    'text',
    whole.subarray(0, -5),
    flipped,
    gzipSync('other'),
    gzipSync('Sluice backup 1\n\0\0\0\x09ab'),
  ]) {
    writeFileSync(file, bytes);
    await expect(collect(readBackup(file, migrations))).rejects.toThrow('is not a whole backup');
  }
  writeFileSync(file, gzipSync('Sluice backup 99\n'));
  await expect(collect(readBackup(file, migrations))).rejects.toThrow('Run the newer release');
});

test('no node starts on a restore that was cut short, and it can be run again', async () => {
  const nats = await startNats();
  const transport = await nats.connect();
  async function* pieces(fails: boolean) {
    yield { type: 'key', path: 'path', record: 1 } as const;
    if (fails) throw new Error('Cut short.');
  }

  await expect(restore(transport, pieces(true))).rejects.toThrow('Cut short.');
  await expect(nats.connect()).rejects.toThrow('has not finished');

  await restore(transport, pieces(false));
  expect(await (await nats.connect()).keys.list()).toEqual([{ path: 'path', record: 1 }]);
});
