import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';

import { linesOf, makeSite, reportOn, submit } from '../e2e/rig.ts';
import { until } from '../support/wait.ts';
import { entriesOf, give, healthAt, probePort, probeUrl, started, watchedSite } from '../monitoring/rig.ts';

async function busySite() {
  const site = makeSite(watchedSite);
  site.edit('[executor]', ['[executor]', ...probePort].join('\n'));
  const node = await site.start();

  const app = site.repo('org/my.app');
  const commit = submit(app, 'one', { a: '' });
  await started(site, 1);
  return { site, node, app, commit };
}

test('SIGHUP reads the tenant file again, and a broken one leaves all as it is', async () => {
  const { site, node, app, commit } = await busySite();

  site.edit('[', '[[', 'main.yaml');
  node.process.kill('SIGHUP');
  await until(() => node.log.includes('The configuration stays as it is.'));

  site.writeTenants({ main: ['org/my.app'], second: [] });
  node.process.kill('SIGHUP');
  await until(async () => (await site.get('/api/tenants')).length === 2);

  give(site, 'go');
  expect(await reportOn(app, commit)).toContain('Build succeeded');
  expect(linesOf(site, 'started')).toHaveLength(1);
});

test('SIGUSR1 starts no build, and stops the node once the running one has ended', async () => {
  const { site, node, app, commit } = await busySite();
  const url = await probeUrl(node, 'executor');
  expect(await healthAt(url)).toBe('200 200 RUNNING');

  node.process.kill('SIGUSR1');
  await until(async () => (await healthAt(url)) === '200 200 PAUSED');
  const later = submit(app, 'two', { b: '' });
  await until(async () => (await site.items()).length === 2);

  give(site, 'go');
  expect(await node.ended).toBe(0);
  expect(linesOf(site, 'started')).toEqual(['1']);
  expect(node.log).not.toContain('Debugger');

  await site.start();
  for (const each of [commit, later]) expect(await reportOn(app, each)).toContain('Build succeeded');
  expect(linesOf(site, 'started')).toEqual(['1', '2']);
});

test("SIGUSR2 writes the actors' state, and a second one a profile", async () => {
  const { node } = await busySite();
  const written = async (suffix: string) => {
    const { file } = await until(() => entriesOf(node).find(({ file }) => file?.endsWith(suffix)));
    return JSON.parse(readFileSync(file, 'utf8'));
  };

  node.process.kill('SIGUSR2');
  const { cells, silent } = await written('actors.json');
  expect(JSON.stringify(cells.find(({ cell }) => cell === 'pipeline/main/gate'))).toContain('unit.test');
  expect(silent).toEqual([]);

  await until(() => node.log.includes('A CPU profile is being taken'));
  node.process.kill('SIGUSR2');
  expect((await written('.cpuprofile')).nodes[0].callFrame.functionName).toBe('(root)');
});

test('the log names the node, event, change and build, as JSON or for people', async () => {
  const { site, node, app, commit } = await busySite();
  give(site, 'go');
  await reportOn(app, commit);
  const [{ uuid, event_id }] = await until(async () => {
    const builds = await site.get('/api/tenant/main/builds');
    return builds.length > 0 && builds;
  });

  const own = { node: expect.stringMatching(/./), event: event_id };
  expect(entriesOf(node)).toContainEqual(expect.objectContaining({ ...own, build: uuid }));
  expect(entriesOf(node)).toContainEqual(
    expect.objectContaining({ ...own, change: expect.stringContaining('org/my.app') }),
  );

  await node.stop();
  const forPeople = site.launch(['--log-format', 'text']);
  await forPeople.ready;
  await forPeople.stop();
  expect(forPeople.log).toMatch(/^\d\d:\d\d:\d\d info {2}Stopping\.$/m);
});
