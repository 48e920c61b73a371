import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { StoreThread } from '../../history/thread.ts';
import { scratchFolder } from '../support/scratch.ts';

const PAGE_BYTES = 4096;

test.each([
  ['from its first byte', 0],
  ['behind its first page', PAGE_BYTES],
])(
  'a file that is damaged %s gives the cause and the remedy, and is made again once it is gone',
  async (_, offset) => {
    const path = join(scratchFolder(), 'history.sqlite');
    const first = new StoreThread({ kind: 'sqlite', path });
    await first.store.analyze();
    await first.close();

    const remove = (...ends: string[]) => ends.forEach((end) => rmSync(path + end, { force: true }));
    writeFileSync(path, readFileSync(path).fill('damage', offset));
    remove('-wal', '-shm');

    const thread = new StoreThread({ kind: 'sqlite', path });
    onTestFinished(() => thread.close());
    await expect(thread.store.positionIn('stream')).rejects.toThrow(
      /history\.sqlite is damaged \(.*(not a database|malformed).*\)\. Move it away/,
    );

    remove('', '-wal', '-shm');
    expect(await thread.store.positionIn('stream')).toBe(0);
  },
);
