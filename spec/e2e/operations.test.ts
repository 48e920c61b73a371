import { statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { until } from '../support/wait.ts';
import { linesOf, makeSite, projectWith, reportOn, submit } from './rig.ts';

const waiting = (folder: string) => projectWith(`while [ ! -e ${folder}/go ]; do sleep 0.02; done`);

test('an operator pauses, enqueues, promotes, dequeues and resumes', async () => {
  const site = makeSite((folder) => ({ projects: { app: waiting(folder) } }));
  const app = site.repo('app');
  const order = async () => (await site.items()).map(({ refs }) => refs[0].label).join(' ');
  const gate = (command: string, ...args: string[]) => site.sluice(command, '--pipeline', 'gate', ...args);

  expect(await gate('pause')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('No node is running'),
  });
  await site.start();
  expect(statSync(join(site.folder, 'state/nats/address')).mode & 0o077).toBe(0);

  expect(await site.sluice('pause')).toMatchObject({ code: 0, stdout: 'gate is paused.\n' });
  const unapproved = app.propose('c', { c: '' });
  for (const name of ['a', 'b']) submit(app, name, { [name]: '' });
  await until(async () => (await order()) === 'app#a app#b');

  expect((await gate('enqueue', 'app#c')).stdout).toBe('app#c is in gate.\n');
  expect((await gate('promote', 'app#c')).code).toBe(0);
  expect(
    JSON.parse((await gate('dequeue', '--project', 'app', '--change', 'a', '--json')).stdout).results,
  ).toMatchObject([{ ok: true }]);
  await until(async () => (await order()) === 'app#c app#b');

  expect((await site.sluice('why', 'app#b')).stdout).toMatch(
    /^gate: It is number 2 of 2 .* the pipeline to be resumed/,
  );
  expect(await gate('dequeue', 'app#nothing')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('is not in gate'),
  });
  expect((await gate('enqueue', 'nothing')).code).toBe(2);

  writeFileSync(join(site.folder, 'go'), '');
  await gate('resume');
  expect(await reportOn(app, unapproved)).toContain('SUCCESS');
  await until(async () => (await order()) === '');
  expect(app.paths('main')).toEqual(['b', 'c', 'test.sh', 'zuul.yaml']);
});

test('reconfigure adds and removes tenants while a build runs on, and a broken tenant file changes nothing', async () => {
  const site = makeSite((folder) => ({
    projects: { app: waiting(folder), lib: { 'zuul.yaml': '- project: {gate: {jobs: [noop]}}' } },
  }));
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
  const site = makeSite((folder) => ({
    projects: { busy: projectWith(script(folder)), quiet: projectWith(script(folder)) },
    settings: ['max_builds=2'],
  }));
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
