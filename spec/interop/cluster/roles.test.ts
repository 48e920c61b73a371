/** Nodes that share nothing but NATS, and what each may do there. */
import { copyFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { connect } from 'nats';
import { expect, onTestFinished, test } from 'vitest';

import { encode, FORMAT_VERSION } from '../../../transport/codec.ts';
import { PASSWORDS } from '../../cluster/nats.ts';
import { landedTrees, linesOf, projectWith, reportOn as noteOn, submit } from '../../e2e/rig.ts';
import { KINDS } from '../../forges/kinds.ts';
import { forgeSite } from '../../forges/site.ts';
import { processInfo } from '../../support/processes.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { until } from '../../support/wait.ts';
import { reportOn, startForge } from '../forges/rig.ts';
import { clusterOf, hold, release, siteOf } from './rig.ts';

const NOOP = () => ({ projects: { app: { 'zuul.yaml': '- project: {gate: {jobs: [noop]}}' } } });

function dial({ nats }, user: keyof typeof PASSWORDS, more = {}) {
  const [ca, cert, key] = ['ca.pem', 'node.pem', 'node.key'].map((name) =>
    readFileSync(join(nats.folder, name), 'utf8'),
  );
  return connect({
    servers: `127.0.0.1:${nats.servers[0].ports.client}`,
    user,
    pass: PASSWORDS[user],
    tls: { ca, cert, key },
    ...more,
  });
}

test('with each role on a node of its own, a queue of a remote forge is tested and merged', async () => {
  const forge = await startForge(KINDS.GitLab);
  const site = forgeSite(scratchFolder(), forge, { keys: 'merge-mode: squash-merge' });
  const cluster = await clusterOf(site, 3);
  const [, , , executor] = await Promise.all(
    ['scheduler', 'merger', 'merger', 'executor', 'web'].map((role) => cluster.start(role)),
  );

  hold(site);
  const changes = ['a', 'b', 'c', 'd'].map((name) => forge.propose({ [name]: '' }));
  for (const change of changes) forge.approve(change);
  await until(() => linesOf(site, 'started').filter((line) => line.startsWith('gate')).length === 4);
  release(site);

  const reports = await Promise.all(changes.map((change) => reportOn(forge, change)));
  expect(landedTrees(forge.repo()).sort()).toEqual(linesOf(site, 'passed').sort());
  expect(executor!.log).not.toContain('NATS has refused');

  const logs = new URL(/http\S+\/logs\//.exec(reports[3]!)![0]).pathname;
  expect(await (await fetch(`${await site.node!.ready}${logs}job-output.txt`)).text()).toContain(
    'Result: SUCCESS',
  );
  expect(
    (await cluster.nats.streams()).find(({ name }) => name === 'SLUICE_JOURNALS').config.num_replicas,
  ).toBe(3);

  // A web node that comes later has all that the first has.
  const late = await (await cluster.start('web')).run!.ready;
  const ask = async (path: string) => (await fetch(`${late}/api/tenant/main/${path}`)).json();
  const [build] = await until(async () => {
    const builds = await ask('builds?pipeline=gate&result=SUCCESS');
    return builds.length === 4 && builds;
  });
  expect(await ask(`job/${build.job_name}`)).toMatchObject([{ name: build.job_name }]);

  const trace = await ask(`trace?build=${build.uuid}`);
  expect(
    new Set(trace.flatMap((entry) => [entry.node, entry.worker_node ?? entry.node])).size,
  ).toBeGreaterThanOrEqual(3);
});

test("an executor's credential reads no journal, takes no other work and forges no command; NATS wants a certificate", async () => {
  const site = siteOf(NOOP);
  const cluster = await clusterOf(site);
  const scheduler = await cluster.start('scheduler,merger,web');
  await expect(
    dial(cluster, 'sluice', { tls: { ca: readFileSync(join(cluster.nats.folder, 'ca.pem'), 'utf8') } }),
  ).rejects.toThrow();

  const connection = await dial(cluster, 'executor', { inboxPrefix: '_EXECUTOR' });
  onTestFinished(() => connection.close());
  const forbidden = [
    ...[
      'sluice.journal.pool',
      'sluice.lease.pool',
      'sluice.key.x',
      'sluice.work.provider',
      'sluice.inbox.tenant:main.tenant:main',
      '$O.SLUICE_BLOBS.C.x',
    ],
    ...[
      '$JS.API.STREAM.MSG.GET.SLUICE_JOURNALS',
      '$JS.API.CONSUMER.MSG.NEXT.SLUICE_WORK.provider',
      '$JS.API.STREAM.PURGE.SLUICE_EXECUTORS',
    ],
  ];
  for (const subject of forbidden)
    await expect(connection.request(subject), subject).rejects.toThrow(/permissions/i);
  await expect(connection.subscribe('_INBOX.>')[Symbol.asyncIterator]().next()).rejects.toThrow(
    /permissions/i,
  );

  const message = { type: 'command', id: 'x', command: { type: 'pause' } };
  await connection.request(
    'sluice.inbox.tenant:main.+executor',
    encode({ kind: 'repeatable', envelope: { id: 'x', from: 'x', to: 'tenant/main', message } }),
  );
  await until(() => scheduler.log.includes('a message that an executor may not send'));
  expect(await noteOn(site.repo('app'), submit(site.repo('app'), 'one', { a: '' }))).toContain(
    'Build succeeded',
  );
});

test('a node warns of a server that does not sync, and of a peer with other settings', async () => {
  const site = siteOf(NOOP);
  const cluster = await clusterOf(site, 1, ({ nats }) => (nats.syncs = false));
  const first = await cluster.start();
  await until(() => first.log.includes('does not sync every write'));
  await cluster.start('merger');

  copyFileSync(join(site.folder, 'node.conf'), join(site.folder, 'other.conf'));
  site.edit('[web]', '[web]\nroot=https://ci.example.org', 'other.conf');
  const other = await cluster.start('merger', join(site.folder, 'other.conf'));

  await until(() => first.log.includes('differs from this one'));
  expect(first.log.match(/.*differs from this one.*/g)).toEqual([
    expect.stringMatching(new RegExp(`${other.id}.*in \\[web\\] root\\.`)),
  ]);
});

test('a node refuses a store of a newer format, and leaves it as it is', async () => {
  const site = siteOf(NOOP);
  const cluster = await clusterOf(site);
  const node = await cluster.start();
  await node.stop();

  const connection = await dial(cluster, 'sluice');
  onTestFinished(() => connection.close());
  await (
    await connection.jetstreamManager()
  ).streams.update('SLUICE_JOURNALS', { metadata: { sluice_format: '99' } });
  const contents = async () =>
    (await cluster.nats.streams()).map(({ name, state }) => `${name} ${state.last_seq}`).sort();
  const before = await contents();

  expect(await node.launch().ended).toBe(1);
  expect(node.log).toContain(
    `NATS holds a site of format 99, and this release reads up to ${FORMAT_VERSION}`,
  );
  expect(await contents()).toEqual(before);
});

test('a job that holds a semaphore is ended before it goes to another, even if its executor is frozen', async () => {
  const site = siteOf((folder) => ({
    projects: {
      app: projectWith(
        `exec 9>${folder}/lock; flock -n 9 || exit 1; echo $$ >> ${folder}/started; while [ -e ${folder}/hold ]; do sleep 0.1; done`,
      ),
    },
    config: '- semaphore: {name: lab, max: 1}',
  }));
  const app = site.repo('app');
  app.push({
    'zuul.yaml': '- job: {name: test, run: test.sh, semaphores: lab}\n- project: {gate: {jobs: [test]}}',
  });
  const cluster = await clusterOf(site);
  const [, frozen] = await Promise.all([cluster.start('scheduler,merger,web'), cluster.start('executor')]);

  hold(site);
  const commit = submit(app, 'one', { a: '' });
  await until(() => linesOf(site, 'started').length === 1);
  frozen.run!.process.kill('SIGSTOP');
  await cluster.start('executor');

  await until(() => linesOf(site, 'started').length === 2 || app.note(commit));
  expect(processInfo(Number(linesOf(site, 'started')[0]))).toBeUndefined();
  frozen.run!.process.kill('SIGCONT');
  release(site);
  expect(await noteOn(app, commit)).toContain('test: SUCCESS');
});

test.each([
  ['is full', 1, ({ nats }, isBroken) => ((nats.maxBytes = isBroken ? 1 : -1), nats.reload())],
  [
    'has no quorum',
    3,
    ({ nats }, isBroken) =>
      Promise.all(
        nats.servers.slice(1).map((server) => (isBroken ? nats.kill(server) : nats.launch(server))),
      ),
  ],
])(
  'while the store %s a webhook is refused, and afterwards work resumes by itself',
  async (_fault, servers, setBroken) => {
    const forge = await startForge(KINDS.GitLab);
    const site = forgeSite(scratchFolder(), forge);
    const cluster = await clusterOf(site, servers);
    await cluster.start();

    hold(site);
    const running = forge.propose({ a: '' });
    forge.approve(running);
    await reportOn(forge, running, 'check');

    const { receiver } = forge;
    const sent = [];
    forge.receiver = async (...webhook) => (sent.push(webhook), 200);
    const refused = forge.propose({ b: '' });
    await forge.webhooks;
    const [headers, body] = sent[0];
    forge.receiver = receiver;

    await setBroken(cluster, true);
    if (servers === 1)
      await until(() =>
        readFileSync(join(cluster.nats.folder, 'nats-1.log'), 'utf8').includes('Reloaded server'),
      );
    release(site);
    expect(await receiver!(headers, body)).toBe(503);

    await setBroken(cluster, false);
    expect(await reportOn(forge, running)).toContain('Build succeeded');
    await until(async () => (await receiver!(headers, body)) === 200);
    expect(await reportOn(forge, refused, 'check')).toContain('test: SUCCESS');
    expect(forge.reports(refused)).toHaveLength(1);
  },
);
