/** What an entry keeps, and where it may put it. */
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';

import { createCacheRig, leaving } from '../../executor/cache-rig.ts';

test('files keep their names, times, links and modes, but no setuid bit, and pipes are left out', async () => {
  const { land } = createCacheRig();
  const paths = ['./deps/', 'deps/inner', '~/.cache/a tool', 'one-file', '-odd*', 'missing'];
  const list = `find deps ~/.cache one-file ./-odd* ! -type p | sed "s|$HOME||" | LC_ALL=C sort | cksum`;
  const first = await land(
    `mkdir -p deps/inner/.git deps/empty "$HOME/.cache/a tool" './-odd*'; touch one-file
    cd deps; touch -- 'back\\nslash' -C "$(printf 'new\\nline')" "$(printf 'caf\\351')" inner/.git/HEAD
    echo tool > tool; chmod 6755 tool; touch -t 200102030405 tool; ln -s tool link; ln tool hard; mkfifo pipe
    chmod 555 inner .; cd ..; ${list}`,
    { paths },
  );

  const second = await land(
    `set -e; ${list}; cd deps; test -x tool; test ! -u tool; test ! -g tool; test ! -e pipe
    test "$(readlink link)" = tool; test "$(cat hard)" = tool; test "$(date -r tool +%Y)" = 2001`,
    { paths },
  );
  expect(second).toMatchObject({ result: 'SUCCESS', found: first.found });
});

test('the checkout stays as the change has it', async () => {
  const { land, gate } = createCacheRig();
  const fill = 'cd deps; for name in edited deleted added sub/cached; do echo cached > $name; done';
  await land(fill, { files: { 'deps/edited': '', 'deps/deleted': '', 'deps/sub/kept': '' } });

  const files = { 'deps/edited': 'change\n', 'deps/added': 'change\n', 'deps/sub/kept': '' };
  const { found } = await gate('grep -r . deps | sort; git diff --stat', { files });
  expect(found.split('\n')).toEqual(['deps/added:change', 'deps/edited:change', 'deps/sub/cached:cached']);
});

test.each([
  '.git',
  './.git/hooks',
  '~/src',
  '~/src/local/org/app/.git',
  '~/logs/a',
  '~/.ssh',
  '~/return.json',
])('%s is not cached', async (path) => {
  const { land, stored } = createCacheRig();
  expect(await land('true', { paths: [path] })).toMatchObject({
    result: 'SUCCESS',
    notes: expect.stringContaining(`is not used. ${path} holds files of git or of Sluice`),
  });
  expect(stored()).toEqual([]);
});

test('a link on the way to a path is followed neither to save nor to restore', async () => {
  const { land, gate, folder, stored } = createCacheRig();
  const outside = join(folder, 'outside');
  mkdirSync(join(outside, 'deps'), { recursive: true });
  writeFileSync(join(outside, 'deps/private'), '');

  const paths = ['build/deps'];
  const links = [{ build: { symlink: outside } }, { 'build/deps': { symlink: join(outside, 'deps') } }];
  for (const files of links)
    expect((await land('true', { paths, files })).notes).toContain('leads through a link');
  expect(stored()).toEqual([]);

  await land('mkdir -p build/deps; touch build/deps/cached', { paths });
  for (const files of links)
    expect(await gate('true', { paths, files })).toMatchObject({
      result: 'SUCCESS',
      notes: expect.stringContaining('not restored. Other files or links are in its place'),
    });
  expect(readdirSync(join(outside, 'deps'))).toEqual(['private']);
});

test('a job that writes to its restored files leaves the entry as it was', async () => {
  const { land, gate, look } = createCacheRig();
  await land(leaving('landed'));
  expect((await gate('echo more >> deps/word; cat deps/word')).found).toBe('landed\nmore');
  expect(await look()).toBe('landed');
});

test('key files that match nothing are named, and the cache is then saved every time', async () => {
  const { land, look } = createCacheRig();
  const more = { keyFiles: ['packge.json'] };
  await land(leaving('one'), more);

  expect((await land(leaving('two'), more)).notes).toContain('git tracks no file that matches packge.json');
  expect(await look(more)).toBe('two');
});

test('an entry that is newer than the checkout is passed over, or make would take its files for fresh', async () => {
  const before = createCacheRig();
  await before.land(leaving('newer'));
  await before.executor.close();

  const [record] = before.stored('.json');
  writeFileSync(
    record,
    JSON.stringify({ ...JSON.parse(readFileSync(record, 'utf8')), savedAtMs: Date.now() + 3_600_000 }),
  );
  const after = createCacheRig({ cacheDir: before.cacheDir });
  expect(await after.look()).toBe('');
  expect(after.stored()).toHaveLength(2);
});
