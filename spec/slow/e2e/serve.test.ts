import { once } from 'node:events';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer, type AddressInfo } from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { startSluice } from '../../cli/support.ts';
import type { TestSite } from '../../support/site.ts';
import { plainSite, projectWith, reportOn, submit } from '../../e2e/rig.ts';
import { testOnSharedSite } from '../../e2e/shared-site.ts';

const test = testOnSharedSite(() => ({
  projects: { app: projectWith('true'), broken: { 'zuul.yaml': '- job:\n  name: [\n' } },
}));

const edit = (site: TestSite, from: string, to: string) =>
  writeFileSync(site.file, readFileSync(site.file, 'utf8').replace(from, to));

async function expectRefusal(site: TestSite, message: RegExp, env = {}) {
  const { code, stderr } = await startSluice(site.folder, ['serve', '-c', 'sluice.conf'], env).ended;
  expect(stderr).toMatch(message);
  expect(stderr).toMatch(/^error: /);
  expect(stderr).not.toMatch(/\n\s+at /);
  expect(code).toBe(1);
}

test('a second node on the same state_dir is refused, and the first goes on', async ({ site }) => {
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

test("a syntax error in a project's configuration is logged with its line, and stops no other project", async ({
  site,
}) => {
  expect(site.node.log).toMatch(/main is loaded with an error\. broken:main:zuul.yaml:\d/);
  expect(await reportOn(site.repo('app'), submit(site.repo('app'), 'b', { b: '' }))).toContain('SUCCESS');
});
