/** The providers and the example plugin under the conformance suites, and drivers that the suites must refuse. */
import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';

import { providerConformance, reporterConformance } from '../../dist/testing/index.js';
import { logfile } from '../../examples/plugin/logfile.js';
import { PROVIDER_DRIVERS } from '../../providers/index.ts';

const HOST_KEY = 'ssh-ed25519 AAAAC3NzaC1lZDI1NTE5AAAAIOMqqnkVzrm0SdG6UOoqKLsabgH5C9okWi0dh2l9GKJl';

async function sshGreeter() {
  const server = createServer((socket) => socket.on('error', () => undefined).end('SSH-2.0-test\r\n'));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return { port: server.address().port, stop: () => void server.close() };
}

const PEERS = {
  local: () => ({ settings: { labels: 'any' } }),

  async static(folder) {
    const { port, stop } = await sshGreeter();
    writeFileSync(join(folder, 'keys'), `[127.0.0.1]:${port} ${HOST_KEY}\n`);
    return { settings: { labels: 'any', hosts: `127.0.0.1:${port}`, known_hosts: 'keys' }, stop };
  },

  async command(folder) {
    const { port, stop } = await sshGreeter();
    const scripts = {
      create: `touch nodes/$SLUICE_NODE_ID; echo '${JSON.stringify({ host: '127.0.0.1', port, host_keys: [HOST_KEY] })}'`,
      delete: 'rm -f nodes/$SLUICE_NODE_ID',
      list: 'ls nodes',
    };
    mkdirSync(join(folder, 'nodes'));
    for (const [name, script] of Object.entries(scripts))
      writeFileSync(join(folder, name), `#!/bin/sh\n${script}\n`, { mode: 0o755 });
    return { settings: { labels: 'any', create: 'create', delete: 'delete', list: 'list' }, stop };
  },
};

function logReceiver(folder) {
  const [up, down] = [join(folder, 'up'), join(folder, 'down')];
  const path = join(up, 'reports.jsonl');
  mkdirSync(up);

  const lines = () => (existsSync(path) ? readFileSync(path, 'utf8').split('\n').slice(0, -1) : []);
  return {
    settings: { path },
    options: {},
    received: () => lines().map((line) => JSON.parse(line).text),
    setDown: (isDown) => (isDown ? renameSync(up, down) : renameSync(down, up)),
    stop: () => undefined,
  };
}

async function failuresOf(cases): Promise<string[]> {
  const failed = [];
  for (const { name, run } of cases) await run().catch(() => failed.push(name));
  return failed;
}

describe.each([...PROVIDER_DRIVERS])('the %s provider', (name, driver) => {
  for (const { name: title, run } of providerConformance(driver, PEERS[name])) test(title, run);
});

describe('the example reporter', () => {
  for (const { name, run } of reporterConformance(logfile, logReceiver)) test(name, run);
});

test('the suite refuses a reporter that repeats a report, and gives up in an outage', async () => {
  const careless = {
    ...logfile,
    createSink: ({ connection }) => ({
      report: async ({ text }) =>
        writeFileSync(connection.settings.path, `${JSON.stringify({ text })}\n`, { flag: 'a' }),
      close: async () => undefined,
    }),
  };

  expect(await failuresOf(reporterConformance(careless, logReceiver))).toEqual([
    'a report is sent once, however often it is delivered',
    'an outage is a passing failure, and the report arrives after it',
  ]);
});

test('the suite refuses a provider that makes a node for each delivery, and keeps it', async () => {
  const ids = [];
  const leaky = {
    name: 'leaky',
    readSettings: () => ({ capacity: 1 }),
    createProvider: () => ({
      create: async ({ id }) => (ids.push(id), { access: { type: 'local' }, details: {} }),
      list: async () => [...ids],
    }),
  };

  expect(await failuresOf(providerConformance(leaky, PEERS.local))).toEqual([
    'a request that is delivered twice makes one node',
    'a node can be deleted before it exists, and twice',
  ]);
});
