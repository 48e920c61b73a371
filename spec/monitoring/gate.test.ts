/** What a real node tells of a real gate. */
import { expect, onTestFinished, test } from 'vitest';

import { makeSite, projectWith, reportOn, submit } from '../e2e/rig.ts';
import { PROGRAM, RunningNode } from '../support/site.ts';
import { until } from '../support/wait.ts';
import { Collector } from './listeners.ts';
import {
  entriesOf,
  gateWithReset,
  give,
  scrape,
  started,
  statsdServer,
  watchedSite,
  withdraw,
} from './rig.ts';

const GATE = 'zuul.tenant.main.pipeline.gate';
const BRANCH = `${GATE}.project.local.org_my_app.main`;
const JOB = `${BRANCH}.job.unit_test`;
const EXECUTOR = 'zuul.executor.one_example_org';

const pick = (wanted: object, read: (name: string) => unknown) =>
  Object.fromEntries(Object.keys(wanted).map((name) => [name, read(name)]));
const eventually = (wanted: object, read: (name: string) => unknown) =>
  expect.poll(() => pick(wanted, read), { timeout: 30_000 }).toEqual(wanted);

test('statsd hears the names, types and values of a gate with a reset', async () => {
  const statsd = await statsdServer();
  const site = makeSite((folder) => watchedSite(folder, statsd.settings));
  await site.start();

  const busy = {
    [`${GATE}.current_changes`]: 2,
    [`${GATE}.queue.shared.current_changes`]: 2,
    [`${BRANCH}.current_changes`]: 2,
    [`${EXECUTOR}.running_builds`]: 2,
    'zuul.executors.unzoned.jobs_running': 2,
    'zuul.tenant.main.semaphore.lock.holders': 2,
    'zuul.nodepool.resources.in_use.tenant.main.cores': 4,
    'zuul.nodepool.resources.in_use.project.local/org/my_app.instances': 2,
  };
  const startMs = performance.now();
  await gateWithReset(site, () => eventually(busy, (name) => statsd.gauge(name)));
  const tookMs = performance.now() - startMs;

  const atRest = {
    ...pick(busy, () => 0),
    [`${GATE}.window`]: 20,
    [`${GATE}.trigger_events`]: 0,
    [`${EXECUTOR}.pause`]: 0,
    'zuul.executors.online': 1,
    'zuul.executors.unzoned.accepting': 1,
    'zuul.mergers.online': 1,
    'zuul.mergers.jobs_queued': 0,
    'zuul.nodepool.requests.current_requests': 0,
    'zuul.scheduler.eventqueues.connection.local': 0,
  };
  await eventually(atRest, (name) => statsd.gauge(name));

  const counts = {
    'zuul.event.local.change-approved': 2,
    'zuul.event.local.change-merged': 1,
    [`${GATE}.total_changes`]: 2,
    [`${GATE}.queue.shared.total_changes`]: 2,
    [`${BRANCH}.total_changes`]: 2,
    [`${GATE}.all_jobs`]: 3,
    [`${JOB}.SUCCESS`]: 1,
    [`${JOB}.FAILURE`]: 1,
    [`${JOB}.CANCELED`]: 1,
    [`${EXECUTOR}.builds`]: 3,
    [`${EXECUTOR}.merger.SUCCESS`]: 3,
    'zuul.nodepool.requests.requested.total': 3,
    'zuul.nodepool.requests.fulfilled.label.small_vm': 3,
    'zuul.nodepool.requests.fulfilled.size.1': 3,
  };
  await eventually(counts, (name) => statsd.count(name));
  expect(statsd.count(`${EXECUTOR}.phase.run.RESULT_NORMAL`)).toBeGreaterThanOrEqual(2);

  const timings = {
    [`${JOB}.SUCCESS`]: 1,
    [`${JOB}.FAILURE`]: 1,
    [`${JOB}.CANCELED`]: 0,
    [`${JOB}.wait_time`]: 3,
    [`${GATE}.resident_time`]: 2,
    [`${GATE}.event_job_time`]: 2,
    [`${GATE}.node_request_time`]: 3,
    [`${EXECUTOR}.starting_builds`]: 3,
    'zuul.tenant.main.event_enqueue_time': 2,
  };
  await eventually(timings, (name) => statsd.values(name, 'ms').length);
  const [[buildMs], [residentMs]] = [`${JOB}.FAILURE`, `${GATE}.resident_time`].map((name) =>
    statsd.values(name, 'ms'),
  );
  expect(buildMs).toBeGreaterThan(20);
  expect(residentMs).toBeGreaterThanOrEqual(buildMs);
  expect(residentMs).toBeLessThan(tookMs);

  for (const name of ['write_bytes', 'write_znodes', 'data_size_uncompressed'])
    await until(() => statsd.gauge(`${GATE}.${name}`) > 0);
  expect(statsd.gauge(`${EXECUTOR}.pct_used_ram`)).toSatisfy((used) => used > 100 && used <= 10_000);
  expect(statsd.junk).toEqual([]);

  const ofGate = 'tenant="main",pipeline="gate"';
  const samples = await scrape(site);
  expect(samples).toMatchObject({
    [`sluice_changes_total{${ofGate},result="MERGED"}`]: 1,
    [`sluice_changes_total{${ofGate},result="FAILURE"}`]: 1,
    [`sluice_builds_total{${ofGate},result="SUCCESS"}`]: 1,
    [`sluice_resets_total{${ofGate},cause="failure",job_name="unit.test"}`]: 1,
    [`sluice_reset_items_total{${ofGate},cause="failure",job_name="unit.test"}`]: 1,
    [`sluice_time_to_merge_seconds_count{${ofGate}}`]: 1,
    [`sluice_pipeline_changes{${ofGate}}`]: 0,
    'sluice_connection_up{connection="local"}': 1,
    sluice_nats_connected: 1,
    sluice_dead_letters_total: 0,
  });
  for (const name of [
    `sluice_time_to_merge_seconds_sum{${ofGate}}`,
    `sluice_discarded_machine_seconds_total{${ofGate},cause="reset"}`,
  ])
    expect(samples[name], name).toSatisfy((seconds) => seconds > 0 && seconds < tookMs / 1000);
  for (const name of [
    'virtual_memory_bytes',
    'resident_memory_bytes',
    'open_fds',
    'start_time_seconds',
    'cpu_seconds_total',
  ])
    expect(samples[`process_${name}`], name).toBeGreaterThan(0);
});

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
