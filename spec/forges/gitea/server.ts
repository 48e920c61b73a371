/** A real Gitea on loopback, with SQLite, in a folder of its own. */
import { execFile, spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import {
  chmodSync,
  chownSync,
  copyFileSync,
  linkSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { promisify } from 'node:util';

import { freePort, peer } from '../../interop/peers.ts';

export const ADMIN = 'root';
export const PASSWORD = 'a-long-password';

/** Gitea will not run as root. */
const OWNER = process.getuid?.() === 0 ? { uid: 65534, gid: 65534 } : undefined;

export type Sections = Record<string, Record<string, string | number | boolean>>;

export class GiteaServer {
  /** It lies outside the test's own folder, which Gitea's user may not enter. */
  readonly folder = mkdtempSync(join(tmpdir(), 'sluice-gitea-'));
  /** Where it listens. */
  url = '';
  adminToken = '';

  #process?: ChildProcess;

  /** Writes the settings, and makes the database and the administrator. `publicUrl` is that of a proxy in front. */
  async install(publicUrl?: string, more: Sections = {}) {
    const port = await freePort();
    this.url = `http://127.0.0.1:${port}`;

    const all = settingsOf(this.folder, port, publicUrl ?? this.url);
    for (const [name, keys] of Object.entries(more)) all[name] = { ...all[name], ...keys };
    writeFileSync(this.#config, iniOf(all));

    // Its hooks run the program by its path, so that must be open to its user too.
    try {
      linkSync(peer('gitea/bin/gitea'), this.#program);
    } catch {
      copyFileSync(peer('gitea/bin/gitea'), this.#program);
    }
    chmodSync(this.folder, 0o755);
    if (OWNER) for (const path of [this.folder, this.#config]) chownSync(path, OWNER.uid, OWNER.gid);

    await this.start();
    const account = [
      '--username',
      ADMIN,
      '--password',
      PASSWORD,
      '--email',
      `${ADMIN}@example.org`,
      '--admin',
    ];
    const output = await this.run('admin', 'user', 'create', ...account, '--access-token');
    this.adminToken = /[0-9a-f]{40}/.exec(output)![0];
  }

  /** Runs one of Gitea's own commands. */
  async run(...args: string[]) {
    return (await promisify(execFile)(this.#program, [...args, '--config', this.#config], this.#options))
      .stdout;
  }

  async start() {
    const child = spawn(this.#program, ['web', '--config', this.#config], {
      ...this.#options,
      stdio: 'ignore',
    });
    this.#process = child;

    while (!(await fetch(`${this.url}/api/healthz`).catch(() => undefined))?.ok) {
      if (child.exitCode !== null) throw new Error(`Gitea has ended.\n${this.log}`);
      await delay(50);
    }
  }

  async stop(signal: NodeJS.Signals = 'SIGKILL') {
    const child = this.#process;
    this.#process = undefined;
    if (!child || child.exitCode !== null) return;

    // Its whole group ends, so that no git of its own is left to write.
    const ended = once(child, 'exit');
    process.kill(signal === 'SIGKILL' ? -child.pid! : child.pid!, signal);
    await ended;
  }

  async remove() {
    await this.stop();
    rmSync(this.folder, { recursive: true, force: true, maxRetries: 5 });
  }

  /** How many programs it is running, such as git. */
  childCount() {
    const tasks = `/proc/${this.#process!.pid}/task`;
    return readdirSync(tasks).flatMap(
      (task) => readFileSync(`${tasks}/${task}/children`, 'utf8').match(/\d+/g) ?? [],
    ).length;
  }

  get log() {
    return readFileSync(join(this.folder, 'log/gitea.log'), 'utf8');
  }

  gitDirOf(project: string) {
    return join(this.folder, 'repositories', `${project.toLowerCase()}.git`);
  }

  get #program() {
    return join(this.folder, 'gitea');
  }

  get #config() {
    return join(this.folder, 'app.ini');
  }

  get #options() {
    const env = { PATH: '/usr/local/bin:/usr/bin:/bin', HOME: this.folder, GITEA_WORK_DIR: this.folder };
    return { ...OWNER, cwd: this.folder, env, detached: true };
  }
}

function settingsOf(folder: string, port: number, publicUrl: string): Sections {
  return {
    server: {
      HTTP_ADDR: '127.0.0.1',
      HTTP_PORT: port,
      ROOT_URL: `${publicUrl}/`,
      LOCAL_ROOT_URL: `http://127.0.0.1:${port}/`,
      DISABLE_SSH: true,
      OFFLINE_MODE: true,
    },
    database: {
      DB_TYPE: 'sqlite3',
      PATH: join(folder, 'gitea.db'),
      SQLITE_JOURNAL_MODE: 'WAL',
      SQLITE_TIMEOUT: 20_000,
    },
    repository: { ROOT: join(folder, 'repositories') },
    security: { INSTALL_LOCK: true, PASSWORD_HASH_ALGO: 'pbkdf2_v1' },
    // Making an RSA key for each server would take seconds.
    oauth2: { JWT_SIGNING_ALGORITHM: 'ES256' },
    log: { MODE: 'file', ROOT_PATH: join(folder, 'log'), LEVEL: 'Warn' },
    webhook: { ALLOWED_HOST_LIST: 'loopback' },
    // The default queue is polled, which delays each webhook by up to two seconds.
    queue: { TYPE: 'channel' },
    actions: { ENABLED: false },
    indexer: { ISSUE_INDEXER_TYPE: 'db' },
    'cron.update_checker': { ENABLED: false },
  };
}

function iniOf(sections: Sections): string {
  const lines = Object.entries(sections).flatMap(([name, keys]) => [
    `[${name}]`,
    ...Object.entries(keys).map(([key, value]) => `${key} = ${value}`),
  ]);
  return `${lines.join('\n')}\n`;
}
