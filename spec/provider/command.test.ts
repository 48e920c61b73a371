import { readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';

import { commandProvider } from '../../providers/command/provider.ts';
import { isAlive } from '../executor/rig.ts';
import { scratchFolder } from '../support/scratch.ts';
import { until } from '../support/wait.ts';

const ORDER = {
  type: 'create-node',
  id: 'f'.repeat(32),
  provider: 'cloud',
  slot: 0,
  label: '$(id) "x"',
  tenant: 'main',
};

function providerWith(script: string, timeoutMs = 60_000) {
  const folder = scratchFolder();
  const create = join(folder, 'create');
  writeFileSync(create, `#!/bin/sh\n${script}\n`, { mode: 0o755 });

  const provider = commandProvider('cloud', { capacity: 1, create, delete: create, timeoutMs });
  return {
    read: (name) => readFileSync(join(folder, name), 'utf8'),
    create: () => provider.create(ORDER, new AbortController().signal),
  };
}

test('a node is ready once it greets, and what its program started lives on', async () => {
  let knocks = 0;
  const server = createServer((socket) => socket.end(++knocks > 1 ? 'SSH-2.0-test\r\n' : ''));
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  onTestFinished(() => void server.close());

  const made = {
    host: '127.0.0.1',
    port: server.address().port,
    host_keys: ['ssh-ed25519 AAAA'],
    region: 'north',
  };
  const { create, read } = providerWith(
    `sleep 1000 & echo $! > pid; echo "$SLUICE_LABEL" > label; echo '${JSON.stringify(made)}'`,
  );
  const node = await create();
  onTestFinished(() => void process.kill(Number(read('pid'))));

  expect(node).toMatchObject({
    access: { port: made.port, hostKeys: made.host_keys },
    details: { region: 'north' },
  });
  expect([knocks, read('label'), isAlive(Number(read('pid')))]).toEqual([2, '$(id) "x"\n', true]);
});

test.each([
  ['echo Quota exceeded >&2; exit 3', /exit status 3\. Quota exceeded$/],
  ['echo Booting', /one JSON object .* it is not JSON/],
  [`echo '{"host": "127.0.0.1"}'`, /host_keys is wrong or missing/],
  [`echo '{"host": "-oProxyCommand=x", "host_keys": ["a b"]}'`, /host is wrong or missing/],
])('the program %j fails with its cause', async (script, message) => {
  await expect(providerWith(script).create()).rejects.toThrow(message);
});

test('a program that hangs is ended, with its children', async () => {
  const { create, read } = providerWith('sleep 1000 & echo $! > pid; wait', 1000);
  await expect(create()).rejects.toThrow(/ran for more than 1 s/);
  await until(() => !isAlive(Number(read('pid'))));
});
