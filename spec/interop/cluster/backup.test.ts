import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pino } from 'pino';
import { expect, onTestFinished, test } from 'vitest';

import { connectAsOperator } from '../../../node/store/nats.ts';
import { loadSite } from '../../../node/site.ts';
import { linesOf, projectWith, reportOn, submit } from '../../e2e/rig.ts';
import { until } from '../../support/wait.ts';
import { clusterOf, heldJob, hold, release, siteOf } from './rig.ts';

test('a site moves from its embedded server into a cluster, with its queue and its keys', async () => {
  const site = siteOf((folder) => ({ projects: { app: projectWith(heldJob(folder)) } }));
  const app = site.repo('app');
  const file = join(site.folder, 'site.backup');
  const keyOf = async () => (await fetch(`${await site.node!.ready}/api/tenant/main/key/app.pub`)).text();
  cpSync(site.file, `${site.file}.plain`);
  site.edit('[web]', '[keystore]\npassword=keystore-password\n[web]');

  const embedded = await site.start();
  onTestFinished(async () => void (await embedded.stop()));
  hold(site);
  const commits = ['one', 'two'].map((name) => submit(app, name, { [name]: '' }));
  await until(() => linesOf(site, 'started').length === 2);
  const [key, ids] = [await keyOf(), (await site.items()).map(({ id }) => id)];

  expect(await site.sluice('backup', file)).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('keys: 1'),
  });
  await embedded.stop('SIGKILL');

  cpSync(`${site.file}.plain`, site.file);
  const cluster = await clusterOf(site, 3);
  expect(await site.sluice('restore', file)).toMatchObject({ code: 0 });
  expect(await site.sluice('restore', file)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('has state already'),
  });
  await Promise.all([cluster.start(), cluster.start()]);

  expect((await site.items()).map(({ id }) => id)).toEqual(ids);
  expect(await keyOf()).toBe(key);
  release(site);
  for (const commit of commits)
    expect((await reportOn(app, commit)).match(/test: \w+/g)).toEqual(['test: SUCCESS']);

  // And a cluster can be copied too.
  const { code, stderr } = await site.sluice('backup', `${file}.2`);
  expect(code, stderr).toBe(0);
  expect(readFileSync(`${file}.2`).length).toBeGreaterThan(1000);
});

test('a reader gets its messages from whichever server it is placed on', async () => {
  const site = siteOf((folder) => ({ projects: { app: projectWith(heldJob(folder)) } }));
  await (await clusterOf(site, 3)).start();
  const transport = await connectAsOperator(await loadSite(site.file), pino({ level: 'silent' }));
  onTestFinished(() => transport.close());

  for (let round = 0; round < 40; round++) {
    const reads = await Promise.all(Array.from({ length: 5 }, () => transport.journals.read('site')));
    for (const records of reads) expect(records[0].value.type).toBe('claim');
  }
});
