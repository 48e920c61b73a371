/** What a real node tells statsd and a collector. Each test needs a node with settings of its own. */
import { expect, onTestFinished, test } from 'vitest';

import { makeSite, projectWith, reportOn, submit } from '../e2e/rig.ts';
import { PROGRAM, RunningNode } from '../support/site.ts';
import { until } from '../support/wait.ts';
import { Collector } from '../monitoring/listeners.ts';
import {
  entriesOf,
  eventually,
  EXECUTOR,
  GATE,
  JOB,
  gateWithReset,
  give,
  scrape,
  started,
  statsdServer,
  watchedSite,
  withdraw,
} from '../monitoring/rig.ts';

test('a node that replays its journals counts nothing again, and sends the gauges', async () => {
  const statsd = await statsdServer();
  const site = makeSite((folder) => watchedSite(folder, statsd.settings));
  await site.start();
  await gateWithReset(site);

  withdraw(site, 'go');
  submit(site.repo('org/my.app'), 'third', { third: '' });
  await started(site, 4);
  await until(() => statsd.count(`${EXECUTOR}.builds`) === 4);
  await site.node!.stop('SIGKILL');

  const before = statsd.lines.length;
  await site.start();
  await until(() =>
    statsd.lines.slice(before).some(({ name, value }) => name === `${GATE}.current_changes` && value === 1),
  );
  give(site, 'go');

  const counts = {
    'zuul.event.local.change-approved': 3,
    [`${GATE}.total_changes`]: 3,
    [`${JOB}.SUCCESS`]: 2,
    [`${JOB}.FAILURE`]: 1,
  };
  await eventually(counts, (name) => statsd.count(name));
  expect(statsd.values(`${GATE}.event_enqueue_time`, 'ms')).toHaveLength(3);
});

test("v2's names go where the environment says, under a prefix", async () => {
  const statsd = await statsdServer();
  const site = makeSite((folder) => watchedSite(folder, ['[statsd]', 'names=v2', 'prefix=ci.eu']));
  site.node = new RunningNode([PROGRAM, 'serve', '-c', site.file], {
    STATSD_HOST: '127.0.0.1',
    STATSD_PORT: `${statsd.port}`,
  });
  await site.node.ready;
  await gateWithReset(site);

  const counts = {
    'local.event.change-approved': 2,
    'zuul.pipeline.gate.all_jobs': 3,
    'zuul.pipeline.gate.total_changes': 2,
    'zuul.pipeline.gate.org.my_app.total_changes': 2,
    'zuul.pipeline.gate.job.unit_test.SUCCESS': 1,
    'zuul.node_type.small_vm.job.unit_test.wait_time': 3,
  };
  await eventually(counts, (name) => statsd.count(`ci.eu.${name}`));
  expect(statsd.values('ci.eu.zuul.pipeline.gate.job.unit_test', 'ms')).toHaveLength(2);
  expect(statsd.lines.filter(({ name }) => name.includes('.tenant.'))).toEqual([]);
});

test('no name of a job or a branch breaks or forges a line', async () => {
  const statsd = await statsdServer();
  const job = JSON.stringify('a:1|c\nforged:9|g #x "} 7\\ é');
  const site = makeSite(() => ({
    projects: { app: projectWith('false', `{gate: {jobs: [${job}]}}`, job) },
    settings: statsd.settings,
  }));
  const [app, branch] = [site.repo('app'), 'v1.0/a|g@0.1#x'];
  app.git('branch', branch, 'main');
  await site.start();

  await reportOn(app, submit(app, 'one', { a: '' }, { branch }));
  const name = `${GATE}.project.local.app.v1_0_a_g_0_1_x.job.a_1_c_forged_9_g__x_"}_7___.FAILURE`;
  await until(() => statsd.count(name) === 1);
  expect(statsd.junk).toEqual([]);
  expect(statsd.lines.filter((line) => !line.name.startsWith('zuul.'))).toEqual([]);
});

test("the web port shows a private tenant's metrics only to those who may read it", async () => {
  const site = makeSite(() => ({ projects: { app: projectWith('true') } }));
  const rule = { 'authorization-rule': { name: 'team', conditions: [{ groups: 'team' }] } };
  site.writeTenants({ hushed: ['app'], open: [] }, { hushed: { 'access-rules': ['team'] } }, [rule]);
  await site.start();
  await reportOn(site.repo('app'), submit(site.repo('app'), 'one', { a: '' }));

  const [anyone, team] = [await scrape(site), await scrape(site, await site.token('--claim', 'groups=team'))];
  expect(anyone['sluice_tenant_loaded{tenant="open"}']).toBe(1);
  expect(Object.keys(anyone).filter((name) => name.includes('hushed'))).toEqual([]);
  expect(
    team['sluice_build_duration_seconds_bucket{le="+Inf",tenant="hushed",pipeline="gate",result="SUCCESS"}'],
  ).toBe(1);
});

test.each([
  ['HTTP', () => new Collector().overHttp(), ['compression=gzip']],
  ['gRPC', () => new Collector().overGrpc(), []],
])("an event's spans reach a collector by %s, as one tree", async (_, open, more) => {
  const collector = await open();
  onTestFinished(() => collector.close());
  const site = makeSite((folder) =>
    watchedSite(folder, [...collector.settings, 'service_name=gate', ...more]),
  );
  await site.start();
  await gateWithReset(site);
  await site.node!.stop();

  const failed = collector.spans.find(({ name, hasFailed }) => name === 'build unit.test' && hasFailed)!;
  const trace = collector.spans.filter((span) => span.trace === failed.trace);
  const parentOf = ({ parent }) => trace.find(({ id }) => id === parent)!;
  const item = parentOf(failed);

  expect([item.name, parentOf(item).name]).toEqual(['item gate', 'event change-approved']);
  expect(trace.filter((span) => !parentOf(span))).toEqual([parentOf(item)]);
  expect(trace.filter((span) => parentOf(span) === item).map(({ name }) => name)).toEqual(
    expect.arrayContaining(['merger speculate', 'freezer freeze']),
  );
  expect(failed.endMs - failed.startMs).toSatisfy((ms) => ms > 0 && ms <= item.endMs - item.startMs);
  expect(failed.resource['service.name']).toBe('gate');

  const logged = entriesOf(site.node!).filter(({ build }) => build === failed.attributes.build);
  expect(new Set(logged.map(({ event }) => event))).toEqual(new Set([failed.attributes.zuul_event_id]));
});

test('the gate goes on, and the node stops, with statsd gone and a collector that never answers', async () => {
  let asked = 0;
  const collector = await new Collector().overHttp(() => void asked++);
  onTestFinished(() => collector.close());
  const statsd = await statsdServer();
  const site = makeSite((folder) =>
    watchedSite(folder, [...collector.settings, 'timeout=600', ...statsd.settings]),
  );
  await site.start();
  statsd.close();

  await gateWithReset(site, () => until(() => asked > 0));
  expect(site.repo('org/my.app').paths('main')).toContain('good');
  expect(await site.node!.stop()).toBe(0);
});
