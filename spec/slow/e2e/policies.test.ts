import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { until } from '../../support/wait.ts';
import { linesOf, metric, projectWith, reportOn, submit } from '../../e2e/rig.ts';
import { testOnSharedSite } from '../../e2e/shared-site.ts';

const test = testOnSharedSite((folder) => ({
  config: `
- pipeline: {name: check, manager: independent, trigger: {local: [{event: change-proposed}]}, success: {local: {}}}
- job: {name: unit, run: unit.sh, reuse: true}`,
  configFiles: { 'unit.sh': `echo $ZUUL_PIPELINE >> ${folder}/pipelines` },
  projects: {
    wide: projectWith(
      `test ! -e web/slow || while [ ! -e ${folder}/go ]; do sleep 0.02; done; echo $ZUUL_CHANGE >> ${folder}/runs`,
      '{gate: {jobs: [build]}, lanes: {web: web/, docs: [docs/, NEWS]}}',
      'build',
    ),
    app: projectWith(
      `test ! -e bad && ! mkdir ${folder}/tried`,
      '{gate: {jobs: [{test: {retry-on-failure: 1}}]}}',
    ),
    lib: { 'zuul.yaml': '- project: {check: {jobs: [unit]}, gate: {jobs: [unit]}}' },
  },
}));

test('a change in another lane overtakes, and what lands has the files of both', async ({ site }) => {
  const app = site.repo('wide');
  const slow = submit(app, 'a', { 'web/slow': '' });
  await until(async () => (await site.items())[0]?.lanes?.join() === 'web');
  expect(await reportOn(app, submit(app, 'b', { 'docs/index': '', NEWS: '' }))).toContain('SUCCESS');

  const wide = submit(app, 'c', { webbing: '' });
  await until(async () => (await site.items())[1]?.item_ahead);
  expect((await site.sluice('why', 'wide#a')).stdout).toContain('Its lanes are: web.');

  writeFileSync(join(site.folder, 'go'), '');
  for (const commit of [slow, wide]) expect(await reportOn(app, commit)).toContain('SUCCESS');
  expect(app.paths('main')).toEqual(['NEWS', 'docs/index', 'test.sh', 'web/slow', 'webbing', 'zuul.yaml']);
  const { recent } = await until(async () => (await site.items()).length === 0 && site.pipeline());
  const numbers = recent.slice(0, 3).map(({ refs }) => refs[0].id.split(',')[0]);
  expect(linesOf(site, 'runs').sort()).toEqual(numbers.sort());
});

test('a flaky job is tried again, ranked, and put in quarantine', async ({ site }) => {
  const app = site.repo('app');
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

test('a pass in check stands for the build in the gate, until a trusted script changes', async ({ site }) => {
  const app = site.repo('lib');
  const first = app.propose('a', { a: '' });
  const [log] = /http\S+/.exec(await reportOn(app, first, 'check'))!;
  app.approve('a');
  expect((await reportOn(app, first)).split('[gate]')[1]).toContain(`unit: SUCCESS ${log}\n  It was not run`);

  const second = app.propose('b', { b: '' });
  await reportOn(app, second, 'check');
  site.config.push({ 'helper.sh': '' });
  app.approve('b');
  await reportOn(app, second);
  expect(linesOf(site, 'pipelines')).toEqual(['check', 'check', 'gate']);
  expect(await metric(site, 'sluice_reused_builds_total')).toBe(1);
});
