import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';

import { makeSite, projectWith, reportOn } from '../../e2e/rig.ts';
import { until } from '../../support/wait.ts';

test.each([
  ['one by one', '', ''],
  ['in a batch, in a lane', 'lanes: {all: [pin, first, second]},', 'batch-size: 2'],
])('changes land on one that a squash found to add nothing, %s', async (_, lanes, batches) => {
  const site = makeSite((folder) => ({
    projects: {
      app: projectWith(`until [ -e ${folder}/go ]; do sleep 0.05; done`, '{gate: {jobs: [test]}}'),
    },
    config: `- project: {name: app, ${lanes} merge-mode: squash-merge}\n`,
    gate: [batches],
  }));
  const app = site.repo('app');
  const lower = app.commit({ pin: 'fixed' }, 'refs/heads/main', 'Fix again');
  const [first, second] = ['first', 'second'].map((name) => app.commit({ [name]: '1' }, lower, name));
  app.push({ pin: 'fixed' });
  app.setRefs({ 'refs/for/main/lower': lower, 'refs/for/main/first': first, 'refs/for/main/second': second });

  // One is tested behind it, and one only after it has merged.
  for (const name of ['lower', 'first']) app.approve(name);
  await site.start();
  await until(async () => (await site.items()).length === 2);
  writeFileSync(join(site.folder, 'go'), '');
  expect(await reportOn(app, first)).toContain('Build succeeded.');

  app.approve('second');
  expect(await reportOn(app, second)).toContain('Build succeeded.');
  expect(app.git('log', '-2', '--format=%s', 'main')).toBe('second\nfirst');
});

test('a change on an outdated patchset is refused with the remedy, and is still checked', async () => {
  const site = makeSite(() => ({
    projects: { app: projectWith('true', '{gate: {jobs: [test]}, check: {jobs: [test]}}') },
    config:
      '- pipeline: {name: check, manager: independent, trigger: {local: [{event: change-approved}]}, success: {local: {}}}\n',
  }));
  const app = site.repo('app');
  const lower = app.propose('lower', { unreviewed: '1' });
  const upper = app.commit({ upper: '1' }, lower);
  app.setRefs({ 'refs/for/main/upper': upper });
  const node = await site.start();
  await until(() => node.log.includes('change-proposed: app#upper'));

  app.propose('lower', { reviewed: '1' });
  await until(() => node.log.split('change-proposed: app#lower').length > 2);
  app.approve('upper');

  expect(await reportOn(app, upper)).toMatch(/built on the commit \w+ "Change lower".*Rebase the change/);
  expect(await reportOn(app, upper, 'check')).toContain('[check] Build succeeded.');
  expect(app.paths('main')).not.toContain('unreviewed');
});
