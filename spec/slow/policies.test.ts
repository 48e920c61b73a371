/** Policies on a real node, under load and across a restart. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { until } from '../support/wait.ts';
import { linesOf, makeSite, metric, QuickSite, projectWith, reportOn, submit } from '../e2e/rig.ts';

test.for([0, 13])(
  '32 changes in batches of 8 need at most 16 builds to refuse the culprit at %i',
  async (culprit) => {
    const site = makeSite(
      (folder) => ({
        gate: ['batch-size: 8', 'window: 32'],
        settings: ['max_builds=32'],
        projects: {
          app: projectWith(
            `echo >> ${folder}/builds; test ! -e bad && git rev-parse 'HEAD^{tree}' >> ${folder}/passed`,
          ),
        },
      }),
      QuickSite,
    );
    const app = site.repo('app');
    app.git('config', 'core.logAllRefUpdates', 'true');
    await site.start();

    const plans = Array.from({ length: 32 }, (_, n) => ({
      files: { [n === culprit ? 'bad' : `f${n}`]: '' },
      parents: ['refs/heads/main'],
    }));
    const commits = app.commits(plans);
    await site.sluice('pause');
    app.submitAll(commits);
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

test('freezes come from the configuration, the terminal and the API, and outlast a restart', async () => {
  const site = makeSite(
    () => ({
      gate: [
        'freezes:',
        '  - {reason: It is old., branches: ^stable$, until: 2099-01-01, unless-subject: Hotfix}',
      ],
      projects: { app: { 'zuul.yaml': '- project: {gate: {jobs: [noop]}}' } },
    }),
    QuickSite,
  );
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
