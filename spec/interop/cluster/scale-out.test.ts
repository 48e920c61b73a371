/** Two real schedulers, with an executor of its own whose builds go on whatever happens to them. */
import { expect, test } from 'vitest';

import { linesOf, projectWith, reportOn, submit } from '../../e2e/rig.ts';
import { until } from '../../support/wait.ts';
import { clusterOf, heldJob, hold, release, siteOf, spreadOver } from './rig.ts';

const SCHEDULER = 'scheduler,merger,web';

async function startThree(plan) {
  const site = siteOf(plan);
  const cluster = await clusterOf(site);
  const first = await cluster.start(SCHEDULER);
  const [second] = await Promise.all([cluster.start(SCHEDULER), cluster.start('executor')]);
  await spreadOver(cluster, first, second);
  return { site, cluster, first, second };
}

const labelsIn = async (site, pipeline = 'gate') =>
  (await site.items(pipeline)).map(({ refs }) => refs[0].label);

test('cells move when a node joins, stops or dies, no more than they must, and builds run on through it all', async () => {
  const site = siteOf((folder) => ({ projects: { app: projectWith(heldJob(folder)) } }));
  const cluster = await clusterOf(site);
  const app = site.repo('app');
  const [first] = await Promise.all([cluster.start(SCHEDULER), cluster.start('executor')]);

  hold(site);
  const bad = submit(app, 'bad', { bad: '' });
  await until(() => linesOf(site, 'started').length === 1);
  const good = submit(app, 'good', { good: '' });
  await until(() => linesOf(site, 'started').length === 2);

  // A node that joins takes the layout from the store, so no tenant is loaded again.
  const second = await cluster.start(SCHEDULER);
  const ofTwo = await spreadOver(cluster, first, second);
  const third = await cluster.start(SCHEDULER);
  const ofThree = await spreadOver(cluster, first, second, third);
  expect([...ofThree].filter(([cell, node]) => node !== ofTwo.get(cell)).map(([, node]) => node)).toEqual([
    third.name,
    third.name,
  ]);
  expect(
    cluster.nodes
      .map(({ log }) => log)
      .join()
      .match(/main is loaded/g),
  ).toHaveLength(1);

  await first.stop();
  const afterStop = await spreadOver(cluster, second, third);
  expect(
    [...afterStop].filter(([cell, node]) => node !== ofThree.get(cell) && ofThree.get(cell) !== first.name),
  ).toEqual([]);

  await second.stop('SIGKILL');
  await spreadOver(cluster, third);
  expect(await labelsIn(site)).toEqual(['app#bad', 'app#good']);
  expect(linesOf(site, 'started')).toHaveLength(2);

  release(site);
  expect(await reportOn(app, bad)).toContain('test: FAILURE');
  expect(await reportOn(app, good)).toContain('test: SUCCESS');

  const { stdout } = await site.sluice('cluster');
  expect(stdout).toMatch(
    new RegExp(`${third.id} on .*: running, version [\\d.]+, scheduler merger web\n  connection/local`),
  );
  expect(stdout).toMatch(/running, version [\d.]+, executor/);
  expect(stdout).not.toContain(first.id);
});

test('a stack, a cycle and a semaphore outlive the scheduler that had them, and both nodes show the same', async () => {
  const { site, cluster, first, second } = await startThree((folder) => ({
    projects: {
      app: { 'test.sh': heldJob(folder), 'zuul.yaml': '- job: {name: test, run: test.sh, semaphores: lab}' },
      lib: { README: '' },
    },
    config: `- semaphore: {name: lab, max: 1}
- queue: {name: both, allow-circular-dependencies: true}
- project: {name: '^(app|lib)$', queue: both, gate: {jobs: [test]}}`,
  }));
  const [app, lib] = [site.repo('app'), site.repo('lib')];

  hold(site);
  const lower = submit(app, 'lower', { lower: '' });
  const upper = app.commit({ upper: '' }, lower);
  app.setRefs({ 'refs/for/main/upper': upper, 'refs/approved/main/upper': upper });
  await until(async () => (await site.items()).length === 2);
  const here = submit(app, 'here', { here: '' }, { message: 'Here\n\nDepends-On: lib#there' });
  const there = submit(lib, 'there', { there: '' }, { message: 'There\n\nDepends-On: app#here' });
  await until(
    async () => (await site.items()).at(2)?.refs.length === 2 && linesOf(site, 'started').length === 1,
  );

  const shown = (node) =>
    node
      .get('/api/tenant/main/status')
      .then(({ pipelines }) => pipelines[0].change_queues[0].heads.flat().map(({ id }) => id));
  await until(async () => String(await shown(first)) === String(await shown(second)));

  const doomed = (await cluster.owners()).get('semaphores')!;
  const survivor = doomed === first ? second : first;
  site.node = survivor.run;
  await doomed.stop('SIGKILL');
  await spreadOver(cluster, survivor);
  expect(linesOf(site, 'started')).toHaveLength(1);

  release(site);
  for (const [repo, commit] of [
    [app, upper],
    [app, here],
    [lib, there],
  ])
    expect(await reportOn(repo, commit)).toContain('Build succeeded');
  expect(app.paths('main')).toEqual(expect.arrayContaining(['here', 'lower', 'upper']));
});

test('events that race a reconfiguration each enter once; tenants and pipelines come and go on both nodes', async () => {
  const { site, first, second } = await startThree((folder) => ({
    projects: { app: projectWith(heldJob(folder)) },
    gate: ['window: 1', 'window-floor: 1'],
  }));
  const app = site.repo('app');
  const base = site.config.git('show', 'main:zuul.yaml');
  const extra =
    '\n- pipeline: {name: extra, manager: independent, trigger: {local: [{event: change-proposed}]}}\n- project: {name: app, extra: {jobs: [test]}}';

  hold(site);
  const commits = [];
  for (let round = 0; round < 5; round++) {
    site.config.push({ 'zuul.yaml': base + (round % 2 === 0 ? extra : '') });
    const reconfigured = site.sluice('reconfigure');
    for (let n = 0; n < 4; n++) commits.push(submit(app, `c${commits.length}`, { [commits.length]: '' }));
    expect(await reconfigured).toMatchObject({ code: 0 });
  }
  await until(async () => (await site.items()).length >= 20);
  expect((await labelsIn(site)).sort()).toEqual(commits.map((_, n) => `app#c${n}`).sort());

  submit(app, 'last', { last: '' });
  await until(async () => (await labelsIn(site, 'extra')).includes('app#last'));
  site.config.push({ 'zuul.yaml': base });
  site.writeTenants({ main: ['app'], other: [] });
  await site.sluice('reconfigure');
  for (const node of [first, second]) {
    await until(async () => (await node.get('/api/tenant/other/status')).ready);
    await until(async () => (await node.get('/api/tenant/main/status')).pipelines.length === 1);
  }

  site.writeTenants({ main: ['app'] });
  await site.sluice('reconfigure');
  for (const node of [first, second]) await until(async () => (await node.get('/api/tenants')).length === 1);

  release(site);
  for (const commit of commits) expect((await reportOn(app, commit)).match(/\[gate\]/g)).toHaveLength(1);
});

test('a timer fires on one node only, and on the other once that one has stopped', async () => {
  const { site, cluster, first, second } = await startThree(() => ({
    projects: { app: { README: '' } },
    config: `- pipeline: {name: periodic, manager: independent, trigger: {timer: [{time: '* * * * * */2'}]}}
- project: {name: app, periodic: {jobs: [noop]}}`,
  }));
  const entriesOf = (node) => [...node.log.matchAll(/^.*entered periodic.*$/gm)].length;
  const fired = () => entriesOf(first) + entriesOf(second);

  await until(() => fired() >= 2);
  const owner = (await cluster.owners()).get('tenant/main')!;
  site.node = (owner === first ? second : first).run;
  await owner.stop();
  const before = fired();
  await until(() => fired() >= before + 2);

  // Had both fired, two items would have entered within one period.
  const times = (await site.pipeline('periodic')).recent.map(({ enqueue_time }) => enqueue_time);
  expect(times.length).toBeLessThanOrEqual((Date.now() - Math.min(...times)) / 2000 + 2);
});

test("relative priority holds across a hand-over: each queue's first item is served before any second", async () => {
  const site = siteOf((folder) => ({
    projects: {
      app: projectWith(heldJob(folder)),
      lib: projectWith(heldJob(folder), '{gate: {jobs: [other]}}', 'other'),
    },
    settings: ['max_builds=1'],
  }));
  site.edit('[scheduler]', '[scheduler]\nrelative_priority=true');
  const cluster = await clusterOf(site);
  const first = await cluster.start(SCHEDULER);

  hold(site);
  for (const [index, name] of ['app', 'app', 'lib'].entries()) {
    submit(site.repo(name), `c${index}`, { [index]: '' });
    await until(
      async () => (await site.items()).filter(({ jobs }) => jobs[0]?.state === 'queued').length > index,
    );
  }
  await cluster.start(SCHEDULER);
  await first.stop();

  site.edit('max_builds=1', 'max_builds=2', 'node.conf');
  await cluster.start('executor');
  await until(() => linesOf(site, 'started').length === 2);
  expect(linesOf(site, 'started').sort()).toEqual(['app 1', 'lib 3']);
});
