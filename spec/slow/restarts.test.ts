/** A node that is stopped and started again, or whose NATS server is. */
import { appendFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { startEmbeddedServer } from '../../transport/server/embedded.ts';
import { processInfo, processTree } from '../support/processes.ts';
import { until } from '../support/wait.ts';
import { linesOf, makeSite, plainSite, projectWith, reportOn, submit } from '../e2e/rig.ts';

test('a node whose embedded server dies says so and ends', async () => {
  const site = plainSite();
  const node = await site.start();

  process.kill(processTree(node.process.pid!).find(({ name }) => name === 'nats-server')!.pid, 'SIGKILL');
  expect(await node.ended).toBe(1);
  expect(node.log).toContain('error: The embedded nats-server has ended.');
});

test('SIGTERM leaves no process behind, and the next start runs the interrupted job again', async () => {
  const site = makeSite((folder) => ({
    projects: {
      app: projectWith(`test -e ${folder}/started && exit; echo 1 > ${folder}/started; sleep 600`),
    },
  }));
  const node = await site.start();
  const commit = submit(site.repo('app'), 'a', { a: '' });
  await until(() => linesOf(site, 'started').length > 0);

  const family = processTree(node.process.pid!);
  expect(await node.stop()).toBe(0);
  await until(() => family.every(({ pid }) => !processInfo(pid)));

  await site.start();
  expect(await reportOn(site.repo('app'), commit)).toContain('test: SUCCESS');
});

test('a node uses the servers of [nats], and goes on after one has been restarted', async () => {
  const site = plainSite();
  const app = site.repo('app');
  const folder = join(site.folder, 'elsewhere');
  let server = await startEmbeddedServer({ folder, credential: 'sesame' });
  onTestFinished(() => server.stop());
  appendFileSync(site.file, `[nats]\nservers=${server.url}\n`);

  const node = await site.start();
  const isReady = async () => (await fetch(`${await node.ready}/health/ready`)).ok;
  expect(processTree(node.process.pid!).map(({ name }) => name)).not.toContain('nats-server');

  await server.stop();
  await until(async () => !(await isReady()));
  const commit = submit(app, 'a', { a: '' });
  server = await startEmbeddedServer({
    folder,
    credential: 'sesame',
    port: Number(new URL(server.url).port),
  });

  expect(await reportOn(app, commit)).toContain('SUCCESS');
  await until(isReady);
  await node.stop();
  expect(node.log).not.toContain('sesame');
});
