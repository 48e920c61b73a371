// Needs the addon, which .ci/build-re2 compiles. A mirror on loopback serves it.
import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { createServer } from 'node:http';
import { basename, join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { gzipSync } from 'node:zlib';
import { expect, onTestFinished, test } from 'vitest';

import { findRe2 } from '../../scripts/re2-package.js';
import { scratchFolder } from '../support/scratch.ts';

const INSTALLER = 'node_modules/install-artifact-from-github';
const TRIED = `tried-${process.versions.modules}`;

/** An install of Sluice that lacks the addon, and a mirror that answers as told. */
async function installWith(answer) {
  const root = scratchFolder();
  const re2 = join(root, 'node_modules', basename(findRe2()));
  for (const file of ['package.json', 'scripts']) cpSync(file, join(root, file), { recursive: true });
  for (const file of ['package.json', 're2.js', 'scripts'])
    cpSync(join(findRe2(), file), join(re2, file), { recursive: true });
  symlinkSync(resolve(INSTALLER), join(root, INSTALLER));

  const asked: string[] = [];
  const mirror = createServer((request, response) => {
    asked.push(request.url);
    answer(request.url, response);
  });
  await once(mirror.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => mirror.close().closeAllConnections());

  const env = { PATH: process.env.PATH, RE2_DOWNLOAD_MIRROR: `http://127.0.0.1:${mirror.address().port}` };
  const fetchRe2 = (...args: string[]) =>
    promisify(execFile)(process.execPath, ['scripts/fetch-re2.js', ...args], { cwd: root, env });
  const built = () => readdirSync(join(re2, 'build'), { recursive: true }).sort();
  return { asked, fetchRe2, built };
}

const serving = (bytes: Buffer) => (url: string, response) =>
  url.endsWith('.gz') ? response.end(gzipSync(bytes, { level: 1 })) : response.writeHead(404).end();

test('a prebuilt addon is installed, and is not downloaded again', async () => {
  const addon = readFileSync(join(findRe2(), 'build/Release/re2.node'));
  const { asked, fetchRe2, built } = await installWith(serving(addon));

  await fetchRe2();
  expect(built()).toEqual(['Release', 'Release/re2.node', TRIED]);
  expect(asked.at(-1)).toMatch(new RegExp(`-${process.arch}-${process.versions.modules}\\.gz$`));

  asked.length = 0;
  await fetchRe2();
  expect(asked).toEqual([]);
});

test.each([
  ['has no addon', (_url, response) => response.writeHead(404).end()],
  ['serves something else', serving(Buffer.from('This is no addon.'))],
  ['never answers', () => undefined],
])('a mirror that %s fails nothing, leaves nothing, and delays only one start', async (_, answer) => {
  const { asked, fetchRe2, built } = await installWith(answer);

  expect(await fetchRe2('--once')).toEqual({ stdout: '', stderr: '' });
  expect(asked).not.toEqual([]);
  expect(built()).toEqual(['Release', TRIED]);

  asked.length = 0;
  await fetchRe2('--once');
  expect(asked).toEqual([]);
});
