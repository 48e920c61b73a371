/** A single node whose state_dir is on a small disk of its own. */
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';

import { linesOf, makeSite, projectWith, reportOn, submit } from '../../e2e/rig.ts';
import { Disk } from '../../support/disk.ts';
import { until } from '../../support/wait.ts';
import { heldJob, hold, release } from './rig.ts';

function siteOnDisk(megabytes: number) {
  const site = makeSite((folder) => ({ projects: { app: projectWith(heldJob(folder)) } }));
  const disk = new Disk(join(site.folder, 'state'), megabytes);
  onTestFinished(async () => {
    await site.node?.stop('SIGKILL');
    disk.remove();
  });
  return { site, disk, app: site.repo('app') };
}

test('a node starts with 200 MB, is not ready while that disk is full, and then goes on by itself', async () => {
  const { site, disk, app } = siteOnDisk(200);
  const isReady = async () => (await site.request('/health/ready')).ok;
  const node = await site.start();

  hold(site);
  const commits = ['a', 'b'].map((name) => submit(app, name, { [name]: '' }));
  await until(() => linesOf(site, 'started').length === 2);

  disk.fill();
  commits.push(submit(app, 'c', { c: '' }));
  release(site);
  await until(async () => !(await isReady()));
  await until(async () =>
    /disk of state_dir is full/.test(JSON.stringify(await site.get('/api/tenant/main/status'))),
  );
  await until(() => node.log.includes('A cell stopped.'));

  disk.free();
  for (const commit of commits) {
    expect((await reportOn(app, commit)).match(/\[gate\].*|test: \w+/g)).toEqual([
      '[gate] Build succeeded.',
      'test: SUCCESS',
    ]);
  }
  await until(isReady);
  await until(async () => (await site.get('/api/tenant/main/status')).waits.length === 0);
  await until(async () => (await site.get('/api/tenant/main/buildsets?result=SUCCESS')).length === 3);
});

test('a node stops on a full disk, names the cause when it cannot start there, and has lost nothing', async () => {
  const { site, disk, app } = siteOnDisk(200);
  const node = await site.start();
  hold(site);
  const commit = submit(app, 'a', { a: '' });
  await until(() => linesOf(site, 'started').length === 1);

  disk.fill();
  await until(() => node.log.includes('A message was not stored.'));
  expect(await node.stop()).toBe(0);

  expect(await site.launch().ended).toBe(1);
  expect(site.node!.log).toMatch(/error: The disk of state_dir is full .* needs a few megabytes/);

  disk.free();
  release(site);
  await site.start();
  expect(await reportOn(app, commit)).toContain('test: SUCCESS');
});
