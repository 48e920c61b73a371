/** The built program, with the test as its Gearman worker. Each test needs a node of its own. */
import { expect, test } from 'vitest';

import { makeSite, reportOn, submit } from '../e2e/rig.ts';
import { freePort } from '../interop/peers.ts';
import { git } from '../support/git.ts';
import { until } from '../support/wait.ts';
import { peerAt, workerAt } from '../gearman/peers.ts';
import { jobsOf, layoutWith, STARTS, v2Site, write } from '../gearman/site.ts';

test('SIGHUP reloads the layout, and a broken one leaves the running one in place', async () => {
  const site = v2Site(layoutWith('noop'), await freePort(), ['registration_wait=0', ...STARTS]);
  const [node, app] = [await site.start(), site.repo('org/app')];

  // The first is found when the file is read, and the second only when it is translated.
  for (const [broken, sign] of [
    ['pipelines: [', 'stays as it is'],
    [layoutWith('noop').replace('gate: [', 'gat: ['), 'Did you mean'],
  ]) {
    write(site, 'layout.yaml', broken);
    node.process.kill('SIGHUP');
    await until(() => node.log.includes(sign));
    expect(await reportOn(app, submit(app, sign.at(0)!, { [sign]: '' }))).toContain('- noop noop : SUCCESS');
  }

  write(site, 'layout.yaml', layoutWith('unit'));
  node.process.kill('SIGHUP');
  await until(async () => JSON.stringify(await site.get('/api/tenant/default/jobs')).includes('unit'));
  expect(await reportOn(app, submit(app, 'c', { c: '' }))).toContain('- unit unit : NOT_REGISTERED');
});

test('a build with no result is tried as often as attempts says', async () => {
  const port = await freePort();
  const site = v2Site(layoutWith('a', 'jobs: [{name: a, attempts: 2}]\n'), port, STARTS);
  await site.start();
  const [app, take] = [site.repo('org/app'), await workerAt(port, 'build:a')];
  const commit = submit(app, 'one', { one: '' });

  (await take()).end();
  (await take()).end();
  expect(await reportOn(app, commit)).toContain(': RETRY_LIMIT');
});

test('SIGUSR1 waits for the build that a worker has, and leaves the other for the next start', async () => {
  const port = await freePort();
  const site = v2Site(layoutWith('a, b'), port, STARTS);
  const node = await site.start();
  const app = site.repo('org/app');
  const take = await workerAt(port, 'build:a', 'build:b');
  const commit = submit(app, 'one', { one: '' });

  const a = await take();
  a.say({ number: 1 });
  const { command } = await peerAt(port);
  await until(
    async () =>
      (await jobsOf(site))[0].number === 1 && (await command('status')).includes('build:b\t1\t0\t1'),
  );

  node.process.kill('SIGUSR1');
  await until(async () => (await command('status')).includes('build:b\t0\t0\t1'));
  a.end('SUCCESS');
  expect(await node.ended).toBe(0);

  await site.start();
  const b = await (await workerAt(port, 'build:a', 'build:b'))();
  expect(b.name).toBe('build:b');
  b.end('SUCCESS');
  expect(await reportOn(app, commit)).toContain('Build succeeded');
});

test("a modern site moves job by job, and a private tenant's refs need a token", async () => {
  const port = await freePort();
  const site = makeSite(() => ({
    config: '- job: {name: old, gearman: {job: jenkins-unit, parameters: {ZUUL_NODE: small}}}',
    projects: {
      app: {
        'zuul.yaml': '- job: {name: new, run: t.sh}\n- project: {gate: {jobs: [old, new]}}',
        't.sh': 'true',
      },
      other: { a: '' },
    },
    settings: ['[gearman]', `port=${port}`, ...STARTS],
  }));
  const rule = { 'authorization-rule': { name: 'team', conditions: [{ groups: 'team' }] } };
  site.writeTenants({ main: ['app', 'other'] }, { main: { 'access-rules': ['team'] } }, [rule]);
  await site.start();

  const [app, take] = [site.repo('app'), await workerAt(port, 'build:jenkins-unit:small')];
  const commit = submit(app, 'one', { one: '' });
  const {
    parameters: { ZUUL_URL, ZUUL_REF, ZUUL_COMMIT },
    end,
  } = await take();

  const token = await site.token('--claim', 'groups=team');
  const withToken = (...args) =>
    git(site.folder, ['-c', `http.extraHeader=Authorization: Bearer ${token}`, ...args]);
  expect(withToken('ls-remote', `${ZUUL_URL}/app.git`)).toContain(`${ZUUL_COMMIT}\t${ZUUL_REF}`);
  expect(withToken('ls-remote', `${ZUUL_URL}/app`)).not.toContain('refs/for/');

  const statusOf = async (path: string, bearer?: string) => (await site.request(`/p/${path}`, bearer)).status;
  expect(await statusOf('app/info/refs?service=git-upload-pack')).toBe(404);
  expect(await statusOf('other/info/refs?service=git-upload-pack', token)).toBe(404);
  expect(await statusOf('..%2Fconfig/info/refs?service=git-upload-pack', token)).toBe(404);
  expect(await statusOf('app/info/refs?service=git-receive-pack', token)).toBe(403);

  // Not even by its id can a commit be had that no offered ref leads to.
  const hidden = app.commit({ secret: '' });
  git(site.folder, ['init', '-q', 'clone']);
  expect(() => withToken('-C', 'clone', 'fetch', `${ZUUL_URL}/app`, hidden)).toThrow();
  withToken('-C', 'clone', 'fetch', '--depth=1', `${ZUUL_URL}/app`, ZUUL_COMMIT);

  end('SUCCESS');
  expect(await reportOn(app, commit)).toMatch(/- old: SUCCESS.*\n- new: SUCCESS/);
});

test('a job for Gearman on a site that has none ends with the reason', async () => {
  const site = makeSite(() => ({
    config: '- job: {name: old, gearman: true}',
    projects: { app: { 'zuul.yaml': '- project: {gate: {jobs: [old]}}' } },
  }));
  await site.start();
  expect(await reportOn(site.repo('app'), submit(site.repo('app'), 'one', { one: '' }))).toContain(
    'the site file has no [gearman]',
  );
});
