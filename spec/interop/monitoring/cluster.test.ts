import { expect, test } from 'vitest';

import { reportOn, submit } from '../../e2e/rig.ts';
import { samplesOf } from '../../monitoring/listeners.ts';
import {
  gateWithReset,
  healthAt,
  probePort,
  probeUrl,
  statsdServer,
  watchedSite,
} from '../../monitoring/rig.ts';
import { until } from '../../support/wait.ts';
import { clusterOf, siteOf, spreadOver } from '../cluster/rig.ts';

const GATE = 'zuul.tenant.main.pipeline.gate';
const ROLES = ['scheduler', 'merger', 'executor', 'web'];

test('each gauge has one sender, and a hand-over counts nothing twice', async () => {
  const statsd = await statsdServer();
  const site = siteOf((folder) => watchedSite(folder, statsd.settings));
  site.edit('hostname=one.example.org', '');
  const cluster = await clusterOf(site);
  const nodes = [await cluster.start(), await cluster.start()];
  const owners = await spreadOver(cluster, ...nodes);
  await gateWithReset(site);

  // All gauges are sent every ten seconds, so between two such sendings each node has had its turn.
  const before = statsd.lines.length;
  const since = () => statsd.lines.slice(before).filter(({ type }) => type === 'g');
  await until(() => since().filter(({ name }) => name === `${GATE}.window`).length >= 2);
  const sendersOf = (name) =>
    new Set(
      since()
        .filter((line) => line.name === name)
        .map(({ from }) => from),
    );
  expect(new Set(since().map(({ from }) => from)).size).toBe(2);
  expect(since().filter(({ name }) => sendersOf(name).size > 1)).toEqual([]);
  expect(statsd.gauge('zuul.executors.online')).toBe(2);

  const [owner, other] = nodes[0].name === owners.get('pipeline/main/gate') ? nodes : nodes.toReversed();
  await owner.stop();
  site.node = other.run;
  await reportOn(site.repo('org/my.app'), submit(site.repo('org/my.app'), 'third', { third: '' }));

  await until(() => statsd.count(`${GATE}.total_changes`) >= 3 && statsd.gauge('zuul.mergers.online') === 1);
  expect([statsd.count(`${GATE}.total_changes`), statsd.count(`${GATE}.all_jobs`)]).toEqual([3, 4]);
  expect(
    samplesOf(await (await site.request('/metrics')).text()).sluice_cell_handovers_total,
  ).toBeGreaterThan(0);
});

test('every role answers probes, and is not ready while it has lost NATS', async () => {
  const site = siteOf((folder) => watchedSite(folder, ['[merger]']));
  for (const role of ROLES) site.edit(`[${role}]`, [`[${role}]`, ...probePort].join('\n'));
  const cluster = await clusterOf(site);

  const nodes = [];
  for (const role of ROLES) nodes.push(await cluster.add(role));
  const urls = await Promise.all(nodes.map((node, index) => probeUrl(node.launch(), ROLES[index])));
  const allAre = (state: string) =>
    expect.poll(() => Promise.all(urls.map(healthAt)), { timeout: 60_000 }).toEqual(urls.map(() => state));
  await allAre('200 200 RUNNING');

  for (const node of nodes) node.isCutOff = true;
  await allAre('200 503 INITIALIZING');
  for (const [index, url] of urls.entries()) {
    const samples = samplesOf(await (await fetch(`${url}/metrics`)).text());
    expect(samples.sluice_nats_connected).toBe(0);
    expect(Object.keys(samples).join()).toContain(`sluice_role_info{role="${ROLES[index]}"`);
  }

  for (const node of nodes) node.isCutOff = false;
  await allAre('200 200 RUNNING');
});
