/** A real registry on loopback, which wants a password. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';

import { scratchFolder } from '../../support/scratch.ts';
import { until } from '../../support/wait.ts';
import { freePort } from '../peers.ts';

export const LOGIN = ['--username=ci', '--password=open-sesame'];
const HTPASSWD = 'ci:$2b$04$abcdefghijklmnopqrstuuXcjcm5avyCiJoD2uS24xa2lb6fjMB3G\n';

export async function startRegistry() {
  const folder = scratchFolder();
  const address = `127.0.0.1:${await freePort()}`;
  const settings = {
    version: 0.1,
    storage: { filesystem: { rootdirectory: join(folder, 'data') } },
    http: { addr: address },
    auth: { htpasswd: { realm: 'test', path: join(folder, 'htpasswd') } },
  };
  writeFileSync(join(folder, 'htpasswd'), HTPASSWD);
  writeFileSync(join(folder, 'config.yml'), JSON.stringify(settings));

  const server = spawn('docker-registry', ['serve', join(folder, 'config.yml')], { stdio: 'ignore' });
  const ended = once(server, 'exit');
  const stop = async () => void (server.kill() && (await ended));
  onTestFinished(stop);

  await until(() => fetch(`http://${address}/v2/`).catch(() => false));
  return { address, stop };
}
