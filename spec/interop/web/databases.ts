/** Debian's PostgreSQL and MariaDB, each in a folder of its own and on loopback. */
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { until } from '../../support/wait.ts';
import { freePort } from '../peers.ts';

/** Neither server runs as root. */
export const USER = process.getuid() === 0 ? { uid: 65534, gid: 65534 } : {};

function postgresql(folder: string, port: number) {
  const bin = join('/usr/lib/postgresql', readdirSync('/usr/lib/postgresql').sort().at(-1), 'bin');
  return {
    kind: 'postgresql',
    install: [
      `${bin}/initdb`,
      '--auth=trust',
      '--username=sluice',
      '--encoding=UTF8',
      '--locale=C',
      '--no-sync',
      `${folder}/data`,
    ],
    serve: [`${bin}/postgres`, '-D', `${folder}/data`, '-h', '127.0.0.1', '-p', port, '-k', folder, '-F'],
    client: [`${bin}/psql`, `postgresql://sluice@127.0.0.1:${port}/postgres`, '--command'],
    stopSignal: 'SIGINT',
    root: `postgresql://sluice@127.0.0.1:${port}`,
  };
}

function mariadb(folder: string, port: number) {
  const common = ['--no-defaults', `--datadir=${folder}/data`];
  return {
    kind: 'mysql',
    install: ['mariadb-install-db', ...common, '--auth-root-authentication-method=normal', '--skip-test-db'],
    serve: [
      '/usr/sbin/mariadbd',
      ...common,
      '--bind-address=127.0.0.1',
      `--port=${port}`,
      `--socket=${folder}/socket`,
    ],
    client: ['mariadb', '--no-defaults', '--host=127.0.0.1', `--port=${port}`, '--user=root', '--execute'],
    stopSignal: 'SIGTERM',
    root: `mysql://root@127.0.0.1:${port}`,
  };
}

export const SERVERS = { PostgreSQL: postgresql, MariaDB: mariadb };

/** Outside the test runner, it must be given another way to wait. */
export async function installServer(name: keyof typeof SERVERS, waitFor = until, moreArgs: string[] = []) {
  const folder = mkdtempSync(join(tmpdir(), 'sluice-database-'));
  chmodSync(folder, 0o777);
  const { kind, install, serve, client, stopSignal, root } = SERVERS[name](folder, await freePort());

  const options = { ...USER, cwd: folder, env: { PATH: process.env.PATH } };
  const run = ([program, ...args], ...more) =>
    execFileSync(program, [...args, ...more], { ...options, stdio: 'pipe' });
  const answers = () =>
    Promise.resolve()
      .then(() => run(client, 'select 1'))
      .then(Boolean, () => false);
  let running;
  let count = 0;

  run(install);
  return {
    get pid() {
      return running?.pid;
    },

    async start() {
      running ??= spawn(serve[0], [...serve.slice(1), ...moreArgs], { ...options, stdio: 'ignore' });
      await waitFor(answers);
    },

    async stop() {
      if (running?.kill(stopSignal)) await once(running, 'exit');
      running = undefined;
    },

    create() {
      run(client, `create database history${++count}`);
      return { kind, url: `${root}/history${count}` };
    },

    async remove() {
      await this.stop();
      rmSync(folder, { recursive: true, force: true });
    },
  };
}
