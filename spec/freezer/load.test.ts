import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';

import { change, namesIn, startSite, TENANT } from './harness.ts';

const APP = '- job: {name: unit}\n- project: {check: {jobs: [unit]}}\n';

test('a layout is read again only when configuration or the set of branches changes', async () => {
  const { app, config, load, reload } = await startSite();
  const layout = await load();
  expect(layout.problems).toEqual([]);
  expect(layout.pipelines.map(({ name }) => name)).toEqual(['check', 'post']);

  app.push({ 'src/main.c': 'int main;', 'zuul.d/notes.txt': 'not configuration' });
  expect(await reload(layout, ['org/app'], ['no/such'])).toEqual({ type: 'layout-unchanged' });

  app.push({ 'zuul.d/jobs.yaml': APP });
  expect(await reload(layout, ['org/lib'])).toEqual({ type: 'layout-unchanged' });
  const { layout: second } = await reload(layout, ['org/app']);
  expect(second.projects[1]).toMatchObject({ project: 'org/app', pipelines: ['check'] });
  expect((await load()).id).toBe(second.id);

  app.setRefs({ 'refs/heads/stable': app.ref('main') });
  const { layout: third } = await reload(second, ['org/app', 'stable']);
  expect(third.id).not.toBe(second.id);
  app.setRefs({ 'refs/heads/stable': null });
  expect((await reload(third, ['org/app', 'stable'])).layout.id).toBe(second.id);

  config.push({ 'zuul.yaml': '- job: {name: other}' }, 'draft');
  const { layout: fourth } = await reload(second, ['config', 'draft']);
  config.push({ 'zuul.yaml': 'broken' }, 'draft');
  expect(await reload(fourth, ['config', 'draft'])).toEqual({ type: 'layout-unchanged' });
});

test('another freezer builds the layout from its id, with no forge', async () => {
  const { app, load, newFreezer, blobs } = await startSite();
  app.push({ 'zuul.yaml': APP });
  const layout = await load();
  const request = { ...change(app, { a: '1' }), future: [] };

  const answer = await newFreezer(new Map()).freeze(layout, request);

  expect(answer).toMatchObject({
    type: 'frozen',
    generation: 7,
    jobs: [{ name: 'unit', voting: true, attempts: 3 }],
  });
  expect(await blobs.get(answer.jobs[0].definition)).toMatchObject({
    name: 'unit',
    project: {
      connection: 'local',
      project: 'org/app',
      canonicalName: 'local/org/app',
      defaultBranch: 'main',
    },
    run: [{ project: { project: 'config' }, branch: 'main', path: 'base.sh', trusted: true }],
    variablesJson: '{}',
  });
});

test('a project that cannot be read is a problem, and is taken up once it can', async () => {
  const { folder, repository, load, reload, freeze, app } = await startSite(
    TENANT.replace('org/lib', 'org/late'),
  );
  app.push({ 'zuul.yaml': APP });

  const layout = await load();
  expect(layout.problems).toMatchObject([
    { severity: 'error', project: 'org/late', message: expect.stringContaining('cannot be read') },
  ]);
  expect(namesIn(await freeze(layout, change(app, { a: '1' })))).toEqual(['unit']);

  repository('org/late').push({ README: '' });
  const { layout: mended } = await reload(layout, ['org/late']);
  expect(mended.problems).toEqual([]);

  // What was read before stays in force.
  const request = { ...change(app, { a: '1' }), future: [] };
  const tip = app.push({ 'zuul.yaml': '# nothing' });
  rmSync(join(folder, 'repos/org/app.git/objects', tip.slice(0, 2), tip.slice(2)), { force: true });
  const { layout: damaged } = await reload(mended, ['org/app']);
  expect(damaged.problems).toMatchObject([{ project: 'org/app' }]);
  expect(namesIn(await freeze(damaged, request))).toEqual(['unit']);
});

test('a whole load reads the tenant file again, and refuses a broken one with its line', async () => {
  const { folder, load } = await startSite();
  await load();

  writeFileSync(
    join(folder, 'main.yaml'),
    TENANT.replace('name: main', 'name: main\n    max-dependencies: 4'),
  );
  expect((await load()).limits).toMatchObject({ maxDependencies: 4 });

  writeFileSync(join(folder, 'main.yaml'), TENANT.replace('source', 'sorce'));
  await expect(load()).rejects.toThrow(
    /main\.yaml:4:5: error: The key "sorce" is unknown here. Did you mean "source"/,
  );
});
