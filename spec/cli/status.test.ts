import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { runInProcess as sluice } from '../support/in-process.ts';
import { scratchFolder } from '../support/scratch.ts';
import { busyTenant, change, gate, item, serve, tenant, viewOf } from '../web/fixtures.ts';
import { startSluice } from './support.ts';

const status = (...args: string[]) => sluice(scratchFolder(), 'status', ...args);

test('status shows the queues, and the logs of what failed', async () => {
  const { url } = await serve(viewOf(busyTenant()));
  const { stdout } = await status('--url', url);

  expect(stdout.replaceAll(url, 'URL')).toMatchInlineSnapshot(`
    "Tenant main  URL/?tenant=main
    The configuration has 1 error. The status page lists them.

    check: 1 queued, paused, disabled
        testing      org/app#top  Subject of top
                     on top of org/app#under
                     unit: running

    gate: 4 queued
      Queue shared, up to 3 at once
        passed       org/app#first  Subject of first
                     unit: passed
                     lint (non-voting): failed  URL/logs/lint
        failing      org/app#broken  Subject of broken
                     on top of org/app#first
                     unit: timed out  URL/logs/unit
                     lint: running
        testing      org/app#ring-a + org/lib#ring-b  Subject of ring-a
                     on top of org/app#first
                     registry: paused
                     deploy: waiting for the semaphore staging
                     unit: queued for an executor
        waiting      org/app#late  Subject of late
                     waiting for a place in the window
      Recent results
        merged       org/app#landed  Subject of landed
        conflict     org/app#clash  Subject of clash
                     It conflicts in README.md
                     Rebase it.
    "
  `);
});

test("--json has each tenant's whole status, and the site file or the environment says where", async () => {
  const web = await serve(viewOf(tenant([gate([item('a')])]), tenant([], { name: 'other' })));
  const folder = scratchFolder();
  writeFileSync(join(folder, 'c'), `[scheduler]\ntenant_config=t\n[web]\nport=${new URL(web.url).port}`);

  const all = await sluice(folder, 'status', '--json', '-c', 'c');
  const one = await startSluice(folder, ['status', '--json', '--tenant', 'main'], { SLUICE_URL: web.url })
    .ended;

  expect(JSON.parse(all.stdout).tenants.map(({ name }) => name)).toEqual(['main', 'other']);
  expect(JSON.parse(one.stdout).tenants).toEqual([
    { name: 'main', ...(await web.json('/api/tenant/main/status')) },
  ]);
});

test("users' text cannot control the terminal", async () => {
  const subject = { kind: 'change', change: change('a', { subject: 'one\x1b[2J\ntwo\u202e' }) } as const;
  const { url } = await serve(viewOf(tenant([gate([item('a', { subject })])])));

  expect((await status('--url', url)).stdout).toContain('org/app#a  one\ufffd[2J two\ufffd\n');
});

test('a tenant that does not answer hides no other', async () => {
  const view = viewOf(tenant([]), tenant([], { name: 'stuck' }));
  const { url } = await serve({
    ...view,
    status: (name) => (name === 'stuck' ? Promise.reject(new Error('timeout')) : view.status(name)),
  });

  expect(await status('--url', url)).toEqual({
    code: 1,
    stdout: expect.stringContaining('Tenant main'),
    stderr: expect.stringMatching(/Tenant stuck: .*does not answer/),
  });
});

test('a wrong tenant, a wrong address and a stopped node each get their remedy', async () => {
  const web = await serve(viewOf(tenant([])));
  expect((await status('--url', web.url, '--tenant', 'mian')).stderr).toContain('The node has: main');
  expect(await status('--url', 'ftp://127.0.0.1')).toMatchObject({ code: 2 });

  await web.close();
  expect(await status('--url', web.url)).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/^error: No node answers at .*sluice serve.*\n$/),
  });
});
