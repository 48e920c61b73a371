/** Operations that each need a node of their own. */
import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { until } from '../support/wait.ts';
import { linesOf, makeSite, QuickSite, projectWith, reportOn, submit, waitingProject } from '../e2e/rig.ts';

test('reconfigure adds and removes tenants while a build runs on, and a broken tenant file changes nothing', async () => {
  const site = makeSite(
    (folder) => ({
      projects: { app: waitingProject(folder), lib: { 'zuul.yaml': '- project: {gate: {jobs: [noop]}}' } },
    }),
    QuickSite,
  );
  const [app, lib] = [site.repo('app'), site.repo('lib')];
  site.writeTenants({ main: ['app'], old: [] });
  await site.start();

  const commit = submit(app, 'slow', { a: '' });
  const buildOf = async () => (await site.items())[0]?.jobs[0]?.uuid;
  const build = await until(buildOf);

  writeFileSync(join(site.folder, 'main.yaml'), '- tenant: [');
  expect(await site.sluice('reconfigure')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('main.yaml:'),
  });

  site.writeTenants({ main: ['app'], fresh: ['lib'] });
  expect((await site.sluice('reconfigure')).stdout).toBe(
    'main is reconfigured.\nfresh is reconfigured.\nold is removed.\n',
  );
  await until(async () => (await site.get('/api/tenants')).map(({ name }) => name).join() === 'fresh,main');
  expect(await reportOn(lib, submit(lib, 'quick', { b: '' }))).toContain('noop: SUCCESS');

  expect(await buildOf()).toBe(build);
  writeFileSync(join(site.folder, 'go'), '');
  expect(await reportOn(app, commit)).toContain(build);
});

test('a tenant with many builds waiting does not starve one that has few', async () => {
  const script = (folder: string) =>
    `echo $ZUUL_PROJECT >> ${folder}/started; until [ -e ${folder}/go-$ZUUL_CHANGE ]; do sleep 0.02; done`;
  const site = makeSite(
    (folder) => ({
      projects: { busy: projectWith(script(folder)), quiet: projectWith(script(folder)) },
      settings: ['max_builds=2'],
    }),
    QuickSite,
  );
  site.writeTenants({ main: ['busy'], other: ['quiet'] });
  await site.start();

  for (let n = 1; n <= 6; n++) submit(site.repo('busy'), `c${n}`, { [n]: '' });
  await until(
    async () => (await site.items()).filter(({ jobs }) => jobs[0]?.state === 'queued').length === 4,
  );
  submit(site.repo('quiet'), 'one', { a: '' });
  await until(async () => (await site.sluice('nodes')).stdout.includes('5 for an executor'));

  writeFileSync(join(site.folder, 'go-1'), '');
  await until(() => linesOf(site, 'started').length === 3);
  expect(linesOf(site, 'started')).toEqual(['busy', 'busy', 'quiet']);
});

test('a paused executor starts nothing, and a graceful stop lets its build end', async () => {
  const site = makeSite(
    (folder) => ({
      projects: {
        app: projectWith(
          `echo >> ${folder}/runs; until [ -e ${folder}/go ]; do sleep 0.05; done; touch ${folder}/ended`,
        ),
      },
      settings: ['sigterm_method=graceful'],
    }),
    QuickSite,
  );
  const pool = async () => JSON.parse((await site.sluice('nodes', '--json')).stdout);
  await site.start();

  const [{ node }] = await until(async () => (await pool()).executors.length > 0 && (await pool()).executors);
  await site.sluice('pause', '--executor', node);
  submit(site.repo('app'), 'fix', { a: '' });
  await until(async () => (await pool()).waiting.executors === 1);

  await site.sluice('resume', '--executor', node);
  await until(() => existsSync(join(site.folder, 'runs')));
  const stopped = site.node.stop('SIGTERM');
  await until(async () => (await pool()).executors[0].refusal === 'stopping');
  writeFileSync(join(site.folder, 'go'), '');

  expect(await stopped).toBe(0);
  expect(existsSync(join(site.folder, 'ended'))).toBe(true);
});

test("a tenant's rules change when it is reconfigured, and one whose rules cannot be read is closed", async () => {
  const site = makeSite(() => ({ projects: { app: {} } }), QuickSite);
  const statusOf = async (tenant: string) => (await site.request(`/api/tenant/${tenant}/builds`)).status;
  await site.start();

  site.writeTenants({ main: ['app'], broken: ['app'] }, { broken: { 'acess-rules': ['team'] } });
  await site.sluice('reconfigure');
  await until(async () => (await statusOf('broken')) !== 404);
  expect([await statusOf('main'), await statusOf('broken')]).toEqual([200, 503]);

  site.writeTenants({ main: ['app'] }, { main: { 'anonymous-read-access': false } }, [
    { 'api-root': { 'anonymous-read-access': false } },
  ]);
  await site.sluice('reconfigure');
  await until(
    async () => (await statusOf('main')) === 401 && (await site.request('/api/tenants')).status === 401,
  );
  expect(site.node.log).toMatch(/, from a terminal: .*reconfigure/);
});
