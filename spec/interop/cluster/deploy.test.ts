/** What can be tried of `deploy/` with no container engine. */
import { execFileSync } from 'node:child_process';
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';

import { BACKENDS } from '../../../backends/index.ts';
import { parseSite } from '../../../config/site/parse.ts';
import { DRIVERS } from '../../../drivers/index.ts';
import { PROVIDER_DRIVERS } from '../../../providers/index.ts';
import { findServerBinary } from '../../../transport/server/server-binary.ts';
import { scratchFolder } from '../../support/scratch.ts';

const DEPLOY = fileURLToPath(new URL('../../../deploy', import.meta.url));
const read = (name: string) => readFileSync(join(DEPLOY, name), 'utf8');

test.each(['compose.yaml', 'kubernetes/schedulers.yaml', 'kubernetes/executors.yaml'])(
  'the site file is valid with the variables of %s',
  (name) => {
    const environment = Object.fromEntries(
      read(name)
        .match(/ZUUL_\w+/g)!
        .map((variable) => [variable, 'tls://nats-0.nats']),
    );

    expect(
      parseSite(read('sluice.conf'), {
        folder: '/etc/sluice',
        drivers: DRIVERS,
        providerDrivers: PROVIDER_DRIVERS,
        backends: BACKENDS,
        environment,
      }),
    ).toMatchObject({ nats: { replicas: 3 }, notices: [] });
  },
);

test('nats-server takes its configuration, with the certificates of the script', async () => {
  const folder = scratchFolder();
  cpSync(join(DEPLOY, 'nats'), folder, { recursive: true });
  execFileSync(join(folder, 'make-certificates'), [join(folder, 'tls'), 'nats-0.nats'], { stdio: 'ignore' });
  writeFileSync(join(folder, 'server.conf'), read('nats/server.conf').replaceAll(': /tls/', ': tls/'));

  const NATS_ROUTES = /NATS_ROUTES: '(.*)'/.exec(read('compose.yaml'))![1];
  const env = {
    NATS_NAME: 'nats-0',
    NATS_ROUTES,
    SLUICE_NATS_PASSWORD: '"1a"',
    SLUICE_NATS_EXECUTOR_PASSWORD: '"2b"',
  };
  const check = [await findServerBinary(), '-t', '-c', 'server.conf'];
  expect(
    execFileSync('/bin/sh', ['-c', '"$@" 2>&1', 'sh', ...check], { cwd: folder, env }).toString(),
  ).toContain('is valid');
});
