/** A node whose own files, log or tenants are in trouble. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { openSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pino } from 'pino';
import { expect, onTestFinished, test } from 'vitest';
import { Journal } from '../../runtime/cell/journal.ts';
import { cellTables } from '../../runtime/cell/runtime-tables.ts';
import { connectTransport } from '../../transport/connect.ts';
import { startEmbeddedServer } from '../../transport/server/embedded.ts';
import { GIT_ENV } from '../support/git.ts';
import { PROGRAM, type TestSite } from '../support/site.ts';
import { until } from '../support/wait.ts';
import { makeSite, projectWith, reportOn, submit } from '../e2e/rig.ts';

const plainSite = () => makeSite(() => ({ projects: { app: projectWith('true') } }));

async function expectToGate(site: TestSite, name: string) {
  const app = site.repo('app');
  expect(await reportOn(app, submit(app, name, { [name]: '' }))).toContain('test: SUCCESS');
}

/** Works on the store of a site whose node has stopped. */
async function withStore(site: TestSite, use) {
  const server = await startEmbeddedServer({ folder: join(site.folder, 'state/nats') });
  const transport = await connectTransport({ servers: [server.url], replicas: 1 }, pino({ level: 'silent' }));
  await use(transport);
  await transport.close();
  await server.stop();
}

/** As a power cut leaves it on a disk that loses writes: with no index, and zeros for the last 4 KiB. */
function zeroEndOfInboxes({ folder }: TestSite): void {
  const blocks = join(folder, 'state/nats/jetstream/$G/streams/SLUICE_INBOXES/msgs');
  const last = Math.max(...readdirSync(blocks).map((name) => parseInt(name) || 0));
  const bytes = readFileSync(join(blocks, `${last}.blk`));
  writeFileSync(join(blocks, `${last}.blk`), bytes.fill(0, Math.max(0, bytes.length - 4096)));
  writeFileSync(join(blocks, 'index.db'), '');
}

const filler = (to: string, id: string) => ({
  kind: 'repeatable',
  envelope: { id, from: 'test', to, message: { type: 'filler' } },
});

/** Stores more than 4 KiB of messages that the tenant has handled. */
async function appendHandled(transport): Promise<void> {
  for (let n = 0; n < 100; n++)
    await transport.inboxes.publish('tenant/main', filler('tenant/main', String(n)));

  const { state } = await transport.raw.nats.manager.streams.info('SLUICE_INBOXES');
  const journal = await Journal.claim('tenant/main', 'test', transport);
  cellTables(journal.store).inboxPosition.set(state.last_seq);
  await journal.commit(journal.store.takeWrites());
}

async function stoppedAtRest(): Promise<TestSite> {
  const site = plainSite();
  const node = await site.start();
  await until(async () => (await site.pipeline()) !== undefined);
  await node.stop();
  return site;
}

test('a node recovers when the end of the inboxes is lost, and that held only handled messages', async () => {
  const site = await stoppedAtRest();
  await withStore(site, appendHandled);
  zeroEndOfInboxes(site);

  const node = await site.start();
  await expectToGate(site, 'a');
  expect(node.log).toMatch(/The end of SLUICE_INBOXES was damaged.*the site goes on/);
});

test('a node ends with the cause when a message is lost with that end, and its keys can be saved', async () => {
  const site = await stoppedAtRest();
  await withStore(site, async (transport) => {
    const journal = await Journal.claim('site', 'test', transport);
    const { sent } = cellTables(journal.store);
    sent.set('pool', 1);
    await journal.commit(journal.store.takeWrites());

    for (let n = 0; n < 50; n++) await transport.inboxes.publish('pool', filler('pool', String(n)));
    await transport.inboxes.publish('pool', { kind: 'parcel', sender: 'site', number: 1, envelopes: [] });
  });
  zeroEndOfInboxes(site);

  // The first command to start the server cuts the damage off, and the node must still hear of it.
  expect(await site.sluice('export-keys', join(site.folder, 'keys.json'))).toMatchObject({ code: 0 });
  const node = site.launch();
  expect(await node.ended).toBe(1);
  expect(node.log).toMatch(
    /error: The end of SLUICE_INBOXES .* has lost a message from site to pool.*sluice restore/,
  );
});

test('a node runs on while its own log cannot be written', async () => {
  const site = plainSite();
  const full = openSync('/dev/full', 'w');
  const node = spawn(process.execPath, [PROGRAM, 'serve', '-c', site.file], {
    env: GIT_ENV,
    stdio: ['ignore', full, full],
  });
  const ended = once(node, 'close');
  onTestFinished(async () => void (node.kill(), await ended));

  await expectToGate(site, 'a');
  await expectToGate(site, 'b');
  node.kill();
  expect(await ended).toEqual([0, null]);
});

test('a node is ready, and serves the others, when one tenant cannot load', async () => {
  const site = plainSite();
  site.writeTenants(
    { main: ['app'], broken: ['app'] },
    { broken: { source: { nowhere: { 'config-projects': ['config'] } } } },
  );
  await site.start();

  expect((await site.request('/health/ready')).status).toBe(200);
  expect(await site.get('/api/tenants')).toContainEqual(expect.objectContaining({ name: 'main' }));
  expect(await site.get('/api/tenant/main/status')).toMatchObject({ ready: true });
  await expectToGate(site, 'a');
});
