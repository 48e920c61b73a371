/** What a real node tells of a real gate. */
import { expect, test } from 'vitest';

import { makeSite } from '../../e2e/rig.ts';
import { until } from '../../support/wait.ts';
import {
  BRANCH,
  eventually,
  EXECUTOR,
  GATE,
  JOB,
  pick,
  gateWithReset,
  scrape,
  statsdServer,
  watchedSite,
} from '../../monitoring/rig.ts';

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
