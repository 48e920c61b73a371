import { once } from 'node:events';
import { appendFileSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer, type AddressInfo } from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { startEmbeddedServer } from '../../transport/server/embedded.ts';
import { startSluice } from '../cli/support.ts';
import { processInfo, processTree } from '../support/processes.ts';
import type { TestSite } from '../support/site.ts';
import { until } from '../support/wait.ts';
import { linesOf, makeSite, projectWith, reportOn, submit } from './rig.ts';

const plainSite = () => makeSite(() => ({ projects: { app: projectWith('true') } }));
const edit = (site: TestSite, from: string, to: string) =>
  writeFileSync(site.file, readFileSync(site.file, 'utf8').replace(from, to));

async function expectRefusal(site: TestSite, message: RegExp, env = {}) {
  const { code, stderr } = await startSluice(site.folder, ['serve', '-c', 'sluice.conf'], env).ended;
  expect(stderr).toMatch(message);
  expect(stderr).toMatch(/^error: /);
  expect(stderr).not.toMatch(/\n\s+at /);
  expect(code).toBe(1);
}

test('a second node on the same state_dir is refused, and the first goes on', async () => {
  const site = plainSite();
  await site.start();

  await expectRefusal(site, /Another node is running on .*state\. Stop it/);
  expect(await reportOn(site.repo('app'), submit(site.repo('app'), 'a', { a: '' }))).toContain('SUCCESS');
});

test('a port in use is named', async () => {
  const site = plainSite();
  const holder = createServer().listen(0, '127.0.0.1');
  onTestFinished(() => void holder.close());
  await once(holder, 'listening');

  edit(site, 'port=0', `port=${(holder.address() as AddressInfo).port}`);
  await expectRefusal(site, /Port \d+ on 127.0.0.1 is already in use/);
});

test('a state_dir that cannot be written is named', async () => {
  const site = plainSite();
  edit(site, 'state_dir=state', 'state_dir=main.yaml/state');
  await expectRefusal(site, /Cannot write to the state_dir .*main.yaml\/state/);
});

test('a state_dir of a newer release is left as it is', async () => {
  const site = plainSite();
  const identity = join(site.folder, 'state/node.json');
  mkdirSync(join(site.folder, 'state'));
  writeFileSync(identity, '{"format":2,"node":"n"}');

  await expectRefusal(site, /has format 2.*newer release/);
  expect(readFileSync(identity, 'utf8')).toBe('{"format":2,"node":"n"}');
});

test('no git, or one that is too old, is named', async () => {
  const site = plainSite();
  await expectRefusal(site, /git.*install/is, { PATH: site.folder });

  writeFileSync(join(site.folder, 'git'), '#!/bin/sh\necho git version 2.30.2\n', { mode: 0o755 });
  await expectRefusal(site, /2\.30.*2\.39|2\.39.*2\.30/s, { PATH: site.folder });
});

test('a syntax error in the tenant file is shown with its line', async () => {
  const site = plainSite();
  writeFileSync(join(site.folder, 'main.yaml'), '- tenant:\n    name: main\n   source: {}\n');
  await expectRefusal(site, /main\.yaml:3/);
});

test("a syntax error in a project's configuration is logged with its line, and stops no other project", async () => {
  const site = makeSite(() => ({
    projects: { app: projectWith('true'), broken: { 'zuul.yaml': '- job:\n  name: [\n' } },
  }));
  const node = await site.start();

  expect(node.log).toMatch(/main is loaded with an error\. broken:main:zuul.yaml:\d/);
  expect(await reportOn(site.repo('app'), submit(site.repo('app'), 'a', { a: '' }))).toContain('SUCCESS');
});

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
