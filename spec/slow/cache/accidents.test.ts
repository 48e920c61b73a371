/** A cache that is damaged, too large or out of reach makes a build slower, and nothing worse. */
import { readFileSync, rmSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';

import { createCacheRig, leaving } from '../../executor/cache-rig.ts';
import { scratchFolder } from '../../support/scratch.ts';

const MIB = 2 ** 20;
const filling = (word: string, kib: number) =>
  `${leaving(word)}; head -c ${kib * 1024} /dev/zero > deps/zeros`;
const keyed = (key: string) => ({ keyFiles: ['lock'], files: { lock: key } });

const DAMAGES: Record<string, (archive: string) => void> = {
  'cut short': (archive) => truncateSync(archive, 100 * 1024),
  'altered in one byte': (archive) => writeFileSync(archive, readFileSync(archive).fill(1, 150_000, 150_001)),
  overwritten: (archive) => writeFileSync(archive, Buffer.alloc(statSync(archive).size, 'x')),
  removed: (archive) => rmSync(archive),
};

test.each(Object.keys(DAMAGES))('an archive that is %s is dropped whole, and saved anew', async (damage) => {
  const { land, look, stored } = createCacheRig();
  await land(filling('first', 256), keyed('1'));
  DAMAGES[damage](stored('.tar')[0]);

  expect(await land(`test ! -e deps && ${leaving('second')}`, keyed('1'))).toMatchObject({
    result: 'SUCCESS',
    notes: expect.stringContaining('not restored. Its entry was damaged'),
  });
  expect(await look()).toBe('second');
  expect(stored()).toHaveLength(2);
});

test('entries outlast a restart, pending ones too, and records that cannot be used go', async () => {
  const before = createCacheRig();
  for (const [index, text] of ['{"form', '{"format":2}'].entries()) {
    await before.land(leaving('lost'), { job: { matrix: { index: String(index) } } });
    writeFileSync(
      before.stored('.json').find((file) => statSync(file).size > 20),
      text,
    );
  }
  await before.land(leaving('shared'));
  const pending = await before.gate(leaving('pending'));
  await before.executor.close();
  writeFileSync(join(before.cacheDir, 'notes.txt'), 'Not an entry');

  const after = createCacheRig({ cacheDir: before.cacheDir });
  expect(await after.look()).toBe('shared');
  expect(after.stored()).toHaveLength(5);

  await after.settle(pending, true);
  expect(await after.look()).toBe('pending');
});

test.each([{ cacheBytes: 1.2 * MIB }, { cacheEntries: 3 }])(
  'at %o the entry that was used longest ago goes',
  async (limits) => {
    const { land, look, stored } = createCacheRig({ limits });
    for (const key of ['a', 'b', 'c']) await land(filling(key, 300), keyed(key));
    await look(keyed('a'));
    await land(filling('d', 300), { keyFiles: ['lock'], files: { lock: 'd' } });

    expect(stored('.tar')).toHaveLength(3);
    const found = [];
    for (const key of ['a', 'b', 'c']) found.push(await look(keyed(key)));
    expect(found).toEqual(['a', 'd', 'c']);
  },
);

test("checks cannot push out the gate's entries, by number or by size", async () => {
  const { land, check, look } = createCacheRig({ limits: { cacheBytes: MIB } });
  await land(filling('landed', 300));

  const other = { paths: ['deps', 'other'] };
  for (let change = 1; change <= 4; change++) await check(filling('flood', 400), { ...other, change });
  expect(await check(filling('flood', 900), other)).toMatchObject({
    result: 'SUCCESS',
    notes: expect.stringContaining('not saved. It is larger than the 512K that it may take'),
  });
  expect(await look()).toBe('landed');
});

test('an entry that would take most of disk_limit_per_job is neither restored nor saved', async () => {
  const roomy = createCacheRig();
  await roomy.land(filling('large', 600));
  await roomy.executor.close();

  const { land, stored } = createCacheRig({ cacheDir: roomy.cacheDir, limits: { diskBytes: MIB } });
  expect(await land(filling('again', 600))).toMatchObject({
    result: 'SUCCESS',
    found: '',
    notes: expect.stringMatching(/not restored.*disk_limit_per_job.\n.*not saved. It is larger/),
  });
  expect(stored()).toHaveLength(2);
});

test('a folder that is a file, or has been removed, fails no build', async () => {
  const cacheDir = join(scratchFolder(), 'cache');
  writeFileSync(cacheDir, '');
  const { land, look } = createCacheRig({ cacheDir });

  const blocked = await land(leaving('one'));
  expect(blocked).toMatchObject({ result: 'SUCCESS', notes: expect.stringContaining('is not saved') });
  expect(blocked.notes).not.toContain(cacheDir);

  for (const word of ['two', 'three']) {
    rmSync(cacheDir, { recursive: true });
    expect(await land(leaving(word))).toMatchObject({ result: 'SUCCESS', found: '' });
    expect(await look()).toBe(word);
  }
});

test('a machine that has no tar fails no build, and keeps its entries', async () => {
  const before = createCacheRig();
  await before.land(leaving('landed'));
  await before.executor.close();

  const wrap = (command: string[]) => command.map((word) => (word === 'tar' ? 'absent-tar' : word));
  const { land, stored } = createCacheRig({ cacheDir: before.cacheDir, wrapper: { isSandbox: false, wrap } });
  expect(await land(leaving('next'))).toMatchObject({
    result: 'SUCCESS',
    notes: expect.stringMatching(/not restored.*absent-tar.*\n.*not saved.*absent-tar/),
  });
  expect(stored()).toHaveLength(2);
});
