/** Nodes beside earlier and later releases, and conditional writes on a real cluster. */
import { join } from 'node:path';
import { pino } from 'pino';
import { expect, onTestFinished, test } from 'vitest';

import { decode, FORMAT_VERSION } from '../../../transport/codec.ts';
import { connectTransport } from '../../../transport/connect.ts';
import { checkFormat } from '../../../transport/format.ts';
import { readStored } from '../../../transport/client/reader.ts';
import { urlsOf, type Cluster } from '../../cluster/cluster.ts';
import { reportOn, submit } from '../../e2e/rig.ts';
import { until } from '../../support/wait.ts';
import { clusterOf, siteOf } from './rig.ts';

const NOOP = () => ({ projects: { app: { 'zuul.yaml': '- project: {gate: {jobs: [noop]}}' } } });

async function connectTo({ nats }: Cluster, server = nats.servers[0]!) {
  const settings = {
    servers: [urlsOf('sluice', [server.ports.client])],
    replicas: nats.servers.length,
    tlsCa: join(nats.folder, 'ca.pem'),
    tlsCert: join(nats.folder, 'node.pem'),
    tlsKey: join(nats.folder, 'node.key'),
  };
  const transport = await connectTransport(settings, pino({ level: 'silent' }));
  onTestFinished(() => transport.close());
  return transport;
}

const setFormat = ({ raw }, format: number) =>
  raw.nats.manager.streams.update('SLUICE_JOURNALS', { metadata: { sluice_format: String(format) } });

async function holdersOf({ raw }) {
  const holders = [];
  for await (const { data } of readStored(raw.nats, { stream: 'SLUICE_LEASES', subject: 'sluice.>' }))
    holders.push(decode(data).holder);
  return holders;
}

test('a site keeps its format while an earlier scheduler runs, whatever earlier executors do', async () => {
  const site = siteOf(NOOP);
  const cluster = await clusterOf(site);
  const store = await connectTo(cluster);
  await setFormat(store, 1);

  // The first release describes its nodes so, with no format.
  const member = {
    hostname: 'old',
    version: '0.1.0',
    state: 'running',
    cells: [],
    settings: {},
    troubles: [],
  };
  const earlier = ['executor', 'scheduler'].map((role) => ({
    ...member,
    node: role,
    incarnation: role,
    roles: [role],
  }));
  const beating = setInterval(() => earlier.forEach((one) => store.presence.announce(one)), 500);
  onTestFinished(() => clearInterval(beating));

  let beatsWhileWaiting = 0;
  store.presence.listen(
    ({ waits = [] }) => waits.some(({ why }) => /on old is of an earlier/.test(why)) && beatsWhileWaiting++,
  );
  const node = await cluster.add();
  site.node = node.launch();
  await until(() => beatsWhileWaiting > 6);

  expect(await checkFormat(store.raw.nats)).toBe(1);
  expect((await store.raw.nats.manager.streams.info('SLUICE_JOURNALS')).state.messages).toBe(0);

  earlier.pop();
  await site.node.ready;
  expect(await checkFormat(store.raw.nats)).toBe(FORMAT_VERSION);
  expect(await reportOn(site.repo('app'), submit(site.repo('app'), 'a', { a: '' }))).toContain('SUCCESS');
});

test('a running node ends with the cause when the site takes on a newer format, and gives up its leases', async () => {
  const cluster = await clusterOf(siteOf(NOOP));
  const node = await cluster.start();
  const store = await connectTo(cluster);
  expect((await holdersOf(store)).filter(Boolean)).not.toEqual([]);

  await setFormat(store, FORMAT_VERSION + 1);
  expect(await node.run!.ended).toBe(1);
  expect(node.log).toMatch(/error: NATS holds a site of format \d+.*Run the newer release/);
  expect((await holdersOf(store)).filter(Boolean)).toEqual([]);
});

test('of the nodes that make the same first key at once, one wins and the others hear so', async () => {
  const cluster = await clusterOf(siteOf(NOOP), 3);
  const stores = [];
  for (const server of cluster.nats.servers) stores.push(await connectTo(cluster, server));

  for (let n = 0; n < 30; n++) {
    const outcomes = await Promise.all(stores.map(({ keys }, index) => keys.write(`project-${n}`, index, 0)));
    expect(outcomes.filter(Boolean)).toHaveLength(1);
    expect((await stores[0].keys.read(`project-${n}`)).record).toBe(outcomes.indexOf(true));
  }
});
