import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { until } from '../support/wait.ts';
import { linesOf, makeSite, projectWith, reportOn, submit } from './rig.ts';

const metric = async (site, name: string) =>
  Number(new RegExp(`^${name}\\{.* (\\S+)$`, 'm').exec(await (await site.request('/metrics')).text())?.[1]);

test.for([0, 13])(
  '32 changes in batches of 8 need at most 16 builds to refuse the culprit at %i',
  async (culprit) => {
    const site = makeSite((folder) => ({
      gate: ['batch-size: 8', 'window: 32'],
      settings: ['max_builds=32'],
      projects: {
        app: projectWith(
          `echo >> ${folder}/builds; test ! -e bad && git rev-parse 'HEAD^{tree}' >> ${folder}/passed`,
        ),
      },
    }));
    const app = site.repo('app');
    app.git('config', 'core.logAllRefUpdates', 'true');
    await site.start();

    const plans = Array.from({ length: 32 }, (_, n) => ({
      files: { [n === culprit ? 'bad' : `f${n}`]: '' },
      parents: ['refs/heads/main'],
    }));
    const commits = app.commits(plans);
    await site.sluice('pause');
    app.setRefs(
      Object.fromEntries(
        commits.flatMap((id, n) => ['for', 'approved'].map((kind) => [`refs/${kind}/main/c${n}`, id])),
      ),
    );
    await until(async () => (await site.items()).length === 32);
    await site.sluice('resume');

    await until(async () => (await site.pipeline()).recent.length === 32);
    const refused = (await site.pipeline()).recent.filter(({ result }) => result !== 'MERGED');
    expect(refused.map(({ refs, result }) => [refs[0].label, result])).toEqual([
      [`app#c${culprit}`, 'FAILURE'],
    ]);
    expect(app.paths('main')).toHaveLength(2 + 31);
    expect(readFileSync(join(site.folder, 'builds')).length).toBeLessThanOrEqual(16);

    // Not even for a moment has the branch been on a tree that was not tested.
    const held = app.git('log', '--walk-reflogs', '--format=%T', 'main').split('\n');
    expect(linesOf(site, 'passed')).toEqual(expect.arrayContaining(held));
    expect(await reportOn(app, commits[20]!)).toMatch(/tested in the batch .*app#c20/);
    expect(await metric(site, 'sluice_batch_splits_total')).toBeGreaterThanOrEqual(2);
  },
);

test('a change in another lane overtakes, and what lands has the files of both', async () => {
  const script = (folder: string) =>
    `test ! -e web/slow || while [ ! -e ${folder}/go ]; do sleep 0.02; done; echo $ZUUL_CHANGE >> ${folder}/runs`;
  const site = makeSite((folder) => ({
    projects: {
      app: projectWith(script(folder), '{gate: {jobs: [test]}, lanes: {web: web/, docs: [docs/, NEWS]}}'),
    },
  }));
  const app = site.repo('app');
  await site.start();

  const slow = submit(app, 'a', { 'web/slow': '' });
  await until(async () => (await site.items())[0]?.lanes?.join() === 'web');
  expect(await reportOn(app, submit(app, 'b', { 'docs/index': '', NEWS: '' }))).toContain('SUCCESS');

  const wide = submit(app, 'c', { webbing: '' });
  await until(async () => (await site.items())[1]?.item_ahead);
  expect((await site.sluice('why', 'app#a')).stdout).toContain('Its lanes are: web.');

  writeFileSync(join(site.folder, 'go'), '');
  for (const commit of [slow, wide]) expect(await reportOn(app, commit)).toContain('SUCCESS');
  expect(app.paths('main')).toEqual(['NEWS', 'docs/index', 'test.sh', 'web/slow', 'webbing', 'zuul.yaml']);
  expect(linesOf(site, 'runs').sort()).toEqual(['1', '2', '3']);
});

test('a flaky job is tried again, ranked, and put in quarantine', async () => {
  const site = makeSite((folder) => ({
    projects: {
      app: projectWith(
        `test ! -e bad && ! mkdir ${folder}/tried`,
        '{gate: {jobs: [{test: {retry-on-failure: 1}}]}}',
      ),
    },
  }));
  const app = site.repo('app');
  await site.start();

  expect(await reportOn(app, submit(app, 'a', { a: '' }))).toMatch(
    /test: SUCCESS .*\n +Try 1: FAILURE .*\/logs\//,
  );
  const { jobs } = await site.get('/api/tenant/main/flaky');
  expect(jobs).toMatchObject([{ job: 'test', project: 'app', failures: 1, quarantined: false }]);
  expect(
    await until(async () => (await site.get(`/api/tenant/main/build/${jobs[0].last_build}`)).result),
  ).toBe('RETRY');

  const quarantine = (until: string, ...more: string[]) =>
    site.sluice('quarantine', 'test', '--until', until, '--reason', 'It is <b>flaky', ...more);
  expect(await quarantine('2001-01-01')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('has passed'),
  });
  expect(await quarantine('2099-02-30')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('Write a date'),
  });
  expect(await quarantine('2099-01-01', '--project', 'ap')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('no project ap'),
  });
  expect((await quarantine('2099-01-01')).code).toBe(0);
  expect((await site.sluice('flaky')).stdout).toMatch(
    /^test of app: .* lost in 1 failure.*\ntest of every project is in quarantine until 2099-01-01/,
  );

  expect(await reportOn(app, submit(app, 'b', { bad: '' }))).toMatch(
    /Build succeeded.*FAILURE.*non-voting.*in quarantine/s,
  );
  expect((await site.sluice('unquarantine', 'test')).code).toBe(0);
  expect(await reportOn(app, submit(app, 'c', { c: '' }))).toContain('Build failed');
});

test('a pass in check stands for the build in the gate, until a trusted script changes', async () => {
  const site = makeSite((folder) => ({
    config: `
- pipeline: {name: check, manager: independent, trigger: {local: [{event: change-proposed}]}, success: {local: {}}}
- job: {name: test, run: test.sh, reuse: true}`,
    configFiles: { 'test.sh': `echo $ZUUL_PIPELINE >> ${folder}/runs` },
    projects: { app: { 'zuul.yaml': '- project: {check: {jobs: [test]}, gate: {jobs: [test]}}' } },
  }));
  const app = site.repo('app');
  await site.start();

  const first = app.propose('a', { a: '' });
  const [log] = /http\S+/.exec(await reportOn(app, first, 'check'))!;
  app.approve('a');
  expect((await reportOn(app, first)).split('[gate]')[1]).toContain(`test: SUCCESS ${log}\n  It was not run`);

  const second = app.propose('b', { b: '' });
  await reportOn(app, second, 'check');
  site.config.push({ 'helper.sh': '' });
  app.approve('b');
  await reportOn(app, second);
  expect(linesOf(site, 'runs')).toEqual(['check', 'check', 'gate']);
  expect(await metric(site, 'sluice_reused_builds_total')).toBe(1);
});

test('freezes come from the configuration, the terminal and the API, and outlast a restart', async () => {
  const site = makeSite(() => ({
    gate: [
      'freezes:',
      '  - {reason: It is old., branches: ^stable$, until: 2099-01-01, unless-subject: Hotfix}',
    ],
    projects: { app: { 'zuul.yaml': '- project: {gate: {jobs: [noop]}}' } },
  }));
  const app = site.repo('app');
  app.setRefs({ 'refs/heads/stable': app.ref('main') });
  await site.start();

  const token = await site.token('--tenant', 'main');
  const post = (path: string, body: object, bearer = token) =>
    site.request(`/api/tenant/main/${path}`, bearer, { method: 'POST', body: JSON.stringify(body) });
  const hasMerged = (commit: string) => until(() => app.note(commit).includes('Build succeeded'));

  const old = submit(app, 'old', { old: '' }, { branch: 'stable' });
  expect(await reportOn(app, old)).toContain(
    'Merges to ^stable$ are frozen until 2099-01-01 00:00 UTC: It is old.',
  );
  await hasMerged(submit(app, 'fix', { fix: '' }, { branch: 'stable', message: 'Hotfix: the login' }));

  expect((await post('freeze-merges', { reason: 'x' }, '')).status).toBe(401);
  expect(await (await post('freeze-merges', { reason: 'x', branches: ['(a'] })).text()).toContain(
    'is not a pattern',
  );
  expect(await (await post('freeze-merges', { reason: 'x', until: 'soon' })).text()).toContain(
    'Write a date',
  );
  expect((await site.sluice('freeze-merges', '--reason', 'A release', '--branch', '^main$')).code).toBe(0);

  const [a, b] = ['a', 'b'].map((name) => submit(app, name, { [name]: '' }));
  await reportOn(app, b!);
  await site.node!.stop();
  await site.start();
  expect((await site.sluice('status', '--url', await site.node!.ready)).stdout).toMatch(
    /are frozen: A release \(freeze \w{8}\)/,
  );
  expect(await metric(site, 'sluice_frozen_items')).toBe(3);

  expect((await post('exempt', { pipeline: 'gate', change: 'app#b' })).status).toBe(200);
  await hasMerged(b!);
  expect(app.paths('main')).toEqual(['b', 'zuul.yaml']);

  expect((await post('thaw', {})).status).toBe(200);
  await hasMerged(a!);
  expect(app.paths('stable')).toEqual(['fix', 'zuul.yaml']);
});
