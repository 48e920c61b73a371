import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { onTestFailed, onTestFinished } from 'vitest';

import { GIT_ENV } from '../../support/git.ts';
import { until } from '../../support/wait.ts';
import { peer } from '../peers.ts';

const WORKER = fileURLToPath(new URL('worker.py', import.meta.url));

async function start(program: string, args: string[]) {
  const child = spawn(program, args, { env: GIT_ENV, stdio: ['ignore', 'pipe', 'pipe'] });
  const closed = new Promise((resolve) => child.once('close', resolve));
  await once(child, 'spawn');

  let log = '';
  child.stderr.on('data', (text) => (log += text));
  const kill = () => (child.kill('SIGKILL'), closed);
  onTestFailed(() => console.error(log));
  onTestFinished(async () => void (await kill()));
  return { child, kill };
}

export function startGearmand(port: number) {
  return start('/usr/sbin/gearmand', ['--listen=127.0.0.1', `--port=${port}`, '--log-file=stderr']);
}

export async function startWorker(
  { folder }: { folder: string },
  port: number,
  functions: string[],
  name = 'jenkins',
) {
  const { child, kill } = await start(peer('gear/bin/python'), [
    WORKER,
    `${port}`,
    folder,
    name,
    ...functions,
  ]);
  const told = [];
  createInterface({ input: child.stdout }).on('line', (line) => told.push(JSON.parse(line)));

  const all = (what: string) => told.filter(({ did }) => did === what);
  /** Resolves to all that it has done of that kind, once they are so many. */
  const did = (what: string, count = 1) => until(() => all(what).length >= count && all(what));
  return { kill, all, did };
}
