/** Caches in real bubblewrap, on a disk that fills, and beside a real SSH node. */
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';

import { openWrapper } from '../../../workers/executor/sandbox/wrapper.ts';
import { createCacheRig, leaving } from '../../executor/cache-rig.ts';
import { jobProject, script } from '../../executor/rig.ts';
import { Disk } from '../../support/disk.ts';
import { TestRepository } from '../../support/git.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { until } from '../../support/wait.ts';
import { processesWith, sandboxRig } from './rig.ts';

const inSandbox = (options = {}) => createCacheRig({ wrapper: openWrapper('bubblewrap'), ...options });
const filling = (word: string, mib: number) => `${leaving(word)}; truncate -s ${mib}M deps/zeros`;

function diskAt(folder: string): Disk {
  const disk = new Disk(folder);
  onTestFinished(() => disk.remove());
  return disk;
}

test('a sandboxed job gets its cache, and cannot see the store', async () => {
  const { land, cacheDir } = inSandbox();
  await land(leaving('landed'));
  expect(await land(`cat deps/word; test ! -e ${cacheDir}`)).toMatchObject({
    result: 'SUCCESS',
    found: 'landed',
  });
});

test('a process that keeps swapping a folder for a link leads the cache nowhere outside the workspace', async () => {
  const { land, check, root, folder, stored } = inSandbox();
  const outside = join(folder, 'outside');
  mkdirSync(join(outside, 'deps'), { recursive: true });
  writeFileSync(join(outside, 'deps/private'), 'Not for jobs');

  const paths = ['build/deps'];
  await land('mkdir -p build/deps; cd build/deps; seq 200 | xargs touch', { paths });

  const swap = `for (;;) for (const name of ["real", "link"]) { fs.renameSync(name, "build"); fs.renameSync("build", name) }`;
  const files = {
    'swap.sh': `mkdir -p real/deps; touch real/deps/private; ln -s ${outside} link
      node -e 'fs.writeFileSync("began", ""); ${swap}' >/dev/null 2>&1 &
      until [ -e began ]; do sleep 0.01; done`,
  };
  new TestRepository(root, 'config').push({ 'pass.sh': '' });
  const trusted = script('pass.sh', { project: jobProject('config'), trusted: true });
  const job = { preRun: [script('swap.sh'), trusted], postRun: [trusted] };

  for (let change = 1; change <= 25; change++)
    expect((await check('true', { paths, files, job, change })).result).toBe('SUCCESS');

  expect(readdirSync(join(outside, 'deps'))).toEqual(['private']);
  for (const archive of stored('.tar')) expect(readFileSync(archive, 'latin1')).not.toContain('Not for jobs');
});

test('a device is not kept', async () => {
  const { land } = createCacheRig();
  expect((await land(`set -e; mkdir deps; touch deps/file; mknod deps/null c 1 3`)).result).toBe('SUCCESS');
  expect((await land('ls deps')).found).toBe('file');
});

test("builds pass while the store's disk is full, and save again once it has room", async () => {
  const cacheDir = join(scratchFolder(), 'cache');
  const disk = diskAt(cacheDir);
  const { land, gate, settle, look, stored } = inSandbox({ cacheDir });
  await land(leaving('before'));
  const pending = await gate(leaving('pending'));

  disk.fill();
  await settle(pending, true);
  expect(await land(filling('full', 1))).toMatchObject({
    result: 'SUCCESS',
    found: 'before',
    notes: expect.stringMatching(/is not saved.*disk/),
  });
  expect(stored()).toHaveLength(2);

  disk.free();
  await land(leaving('after'));
  expect(await look()).toBe('after');
});

test('a disk that fills in the middle of a save keeps no part of the entry', async () => {
  const cacheDir = join(scratchFolder(), 'cache');
  const disk = diskAt(cacheDir);
  const { gate, stored } = inSandbox({ cacheDir });

  const build = gate(filling('large', 900));
  await until(() => stored('.tar').length > 0, undefined, 1);
  disk.fill();

  expect(await build).toMatchObject({ result: 'SUCCESS', notes: expect.stringContaining('disk is full') });
  expect(stored()).toEqual([]);
});

test("an entry is not restored if it would fill the workspace's disk", async () => {
  const workDir = join(scratchFolder(), 'builds');
  const disk = diskAt(workDir);
  const { land, executor } = inSandbox({ workDir });
  await land(filling('large', 8));
  await executor.idle();

  disk.fill(1024);
  expect(await land('test ! -e deps')).toMatchObject({
    result: 'SUCCESS',
    notes: expect.stringContaining('not restored. The disk has too little room'),
  });
});

test('a build that is cancelled while it saves leaves no process and no part of the entry', async () => {
  const { start, planChange, stored, workDir } = inSandbox();
  const build = await start(...planChange(false, filling('large', 900)));
  await until(() => stored('.tar').length > 0, undefined, 1);
  await build.cancel();

  expect((await build.outcome()).result).toBe('ABORTED');
  expect(stored()).toEqual([]);
  expect(processesWith(`bwrap`).filter((id) => processesWith(workDir).includes(id))).toEqual([]);
});

test('a job on an SSH node runs without a cache, and is told so', async () => {
  const rig = sandboxRig({}, { cacheDir: scratchFolder() });
  const { nodeset } = await rig.nodes('one');
  const caches = { specs: [{ paths: ['deps'], keyFiles: [] }], isCheck: true, isBranchGated: true };

  const build = await rig.run({ 'run.sh': leaving('remote') }, { caches }, { nodeset });
  expect(build.result).toBe('SUCCESS');
  expect(build.output()).toContain('The job has no cache, since it runs on a node.');
});
