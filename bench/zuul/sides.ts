/** Starts Zuul or Sluice on one site file. Everything listens on loopback. */
import { execFileSync, spawn } from 'node:child_process';
import { generateKeyPairSync } from 'node:crypto';
import { once } from 'node:events';
import { closeSync, mkdirSync, openSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { GerritForge } from '../../spec/forges/gerrit/forge.ts';
import { freePort, peer } from '../../spec/interop/peers.ts';
import { installServer } from '../../spec/interop/web/databases.ts';
import { PROGRAM } from '../../spec/support/site.ts';
import { Meter } from '../meter.ts';
import { NODE_OPTIONS, waitFor } from '../rig.ts';

const MAKE_CERTIFICATES = fileURLToPath(new URL('../../deploy/nats/make-certificates', import.meta.url));
const KEY_PASSWORD = 'password';

/** Zuul's log streamer has no setting for its address. */
const EXECUTOR_ON_LOOPBACK = `
import zuul.lib.log_streamer as streaming
everywhere = streaming.LogStreamer
streaming.LogStreamer = lambda _, *rest: everywhere('::ffff:127.0.0.1', *rest)
from zuul.cmd.executor import main
main()`;

export interface Setting {
  folder: string;
  forge: GerritForge;
  /** Further sections of the site file. */
  sections: Record<string, object>;
  projects: string[];
}

export class Side {
  url = '';
  readonly #processes = [];
  readonly #setting: Setting;
  #database;

  constructor(setting: Setting) {
    this.#setting = setting;
  }

  get meter(): Meter {
    return new Meter(
      ...this.#processes.map(({ pid }) => pid),
      ...(this.#database ? [this.#database.pid] : []),
    );
  }

  /** Nothing, while it does not answer. */
  async get(path: string) {
    const dead = this.#processes.find(({ exitCode }) => exitCode !== null);
    if (dead) throw new Error(`${dead.spawnargs.join(' ')} has ended:\n${this.log}`);

    const reply = await fetch(`${this.url}/api/${path}`).catch(() => undefined);
    return reply?.status === 200 ? reply.json() : undefined;
  }

  get log(): string {
    return readFileSync(this.#path('log'), { encoding: 'utf8', flag: 'a+' }).slice(-6000);
  }

  async sluice(): Promise<void> {
    await this.#writeSiteFile({});
    this.#run(process.execPath, ...NODE_OPTIONS, PROGRAM, 'serve', '-c', this.#path('site.conf'));
  }

  async zuul(): Promise<void> {
    execFileSync(MAKE_CERTIFICATES, [this.#path('tls'), 'localhost'], { stdio: 'pipe' });
    this.#database = await installServer('PostgreSQL', (answers) => waitFor(answers, 100));
    await this.#database.start();

    const own = (name: string) => ({ command_socket: this.#path(`${name}.socket`) });
    await this.#writeSiteFile({
      zookeeper: await this.#startZooKeeper(),
      keystore: { password: KEY_PASSWORD },
      database: { dburi: this.#database.create().url },
      scheduler: own('scheduler'),
      web: own('web'),
      merger: { git_dir: this.#path('git') },
      executor: {
        ...own('executor'),
        state_dir: this.#path('executor'),
        git_dir: this.#path('git'),
        hostname: 'localhost',
        finger_port: await freePort(),
        private_key_file: this.#setting.forge.ssh.keyFile,
        manage_ansible: false,
        load_multiplier: 1000,
        max_starting_builds: 1000,
        min_avail_hdd: 0,
        min_avail_inodes: 0,
        min_avail_mem: 0,
      },
    });

    const config = ['-c', this.#path('site.conf')];
    execFileSync(peer('zuul/bin/zuul-admin'), [...config, 'import-keys', this.#writeKeys()], {
      stdio: 'pipe',
    });
    this.#run(peer('zuul/bin/zuul-scheduler'), ...config, '-f');
    this.#run(peer('zuul/bin/python'), '-c', EXECUTOR_ON_LOOPBACK, ...config, '-f');
    this.#run(peer('zuul/bin/zuul-web'), ...config, '-f');
  }

  async stop(): Promise<void> {
    for (const child of this.#processes.toReversed().filter(({ exitCode }) => exitCode === null)) {
      // Sluice ends its jobs and writes a profile. Zuul would wait for its jobs.
      process.kill(-child.pid, this.#database ? 'SIGKILL' : 'SIGTERM');
      await once(child, 'exit');
    }
    await this.#database?.remove();
  }

  async #writeSiteFile(more: Record<string, object>): Promise<void> {
    const { forge, sections } = this.#setting;
    const port = await freePort();
    this.url = `http://127.0.0.1:${port}`;
    for (const name of ['state', 'jobs', 'executor']) mkdirSync(this.#path(name));

    const all = {
      ...more,
      scheduler: {
        tenant_config: this.#path('main.yaml'),
        state_dir: this.#path('state'),
        ...more.scheduler,
      },
      web: { listen_address: '127.0.0.1', port, ...more.web },
      executor: { ansible_root: peer('zuul-ansible'), job_dir: this.#path('jobs'), ...more.executor },
      'connection gerrit': { driver: 'gerrit', canonical_hostname: 'opendev.org', ...forge.settings },
      ...sections,
    };
    const lines = Object.entries(all).flatMap(([name, keys]) => [
      `[${name}]`,
      ...Object.entries(keys).map((pair) => pair.join('=')),
    ]);
    writeFileSync(this.#path('site.conf'), lines.join('\n'));
  }

  async #startZooKeeper() {
    const [port, tls] = [await freePort(), (name: string) => this.#path(`tls/${name}`)];
    writeFileSync(
      tls('store.pem'),
      Buffer.concat([readFileSync(tls('tls.key')), readFileSync(tls('tls.crt'))]),
    );

    const settings = [
      ...[`dataDir=${this.#path('zookeeper')}`, 'admin.enableServer=false', 'maxSessionTimeout=600000'],
      ...['secureClientPortAddress=127.0.0.1', `secureClientPort=${port}`],
      'serverCnxnFactory=org.apache.zookeeper.server.NettyServerCnxnFactory',
      ...[`ssl.keyStore.location=${tls('store.pem')}`, `ssl.trustStore.location=${tls('ca.crt')}`],
      ...['ssl.trustStore.type=PEM', 'ssl.hostnameVerification=false'],
    ];
    writeFileSync(this.#path('zoo.cfg'), settings.join('\n'));

    const netty = ['handler', 'transport', 'buffer', 'codec', 'common', 'resolver', 'transport-native-epoll']
      .concat('transport-native-unix-common')
      .map((name) => `netty-${name}`);
    const jars = ['zookeeper', 'zookeeper-jute', 'slf4j-simple', 'metrics-core', 'snappy-java', ...netty];
    const classPath = jars.map((name) => `/usr/share/java/${name}.jar`).join(':');
    const main = 'org.apache.zookeeper.server.ZooKeeperServerMain';

    // The heap that ZooKeeper's own script gives it.
    this.#run('java', '-Xmx1000m', '-cp', classPath, main, this.#path('zoo.cfg'));
    return {
      hosts: `localhost:${port}`,
      tls_cert: tls('tls.crt'),
      tls_key: tls('tls.key'),
      tls_ca: tls('ca.crt'),
    };
  }

  /** Zuul would make two large keys for each project at its first start, which is no part of loading a tenant. */
  #writeKeys(): string {
    const { privateKey } = generateKeyPairSync('rsa', { modulusLength: 1024 });
    const pem = privateKey.export({
      type: 'pkcs1',
      format: 'pem',
      cipher: 'aes-256-cbc',
      passphrase: KEY_PASSWORD,
    });
    const record = { schema: 1, keys: [{ version: 0, created: 0, private_key: pem }] };

    const paths = this.#setting.projects.flatMap((name) =>
      ['secrets', 'ssh'].map(
        (kind) => `/keystorage/gerrit/${name.split('/')[0]}/${encodeURIComponent(name)}/${kind}`,
      ),
    );
    writeFileSync(
      this.#path('keys.json'),
      JSON.stringify({ keys: Object.fromEntries(paths.map((path) => [path, record])) }),
    );
    return this.#path('keys.json');
  }

  #run(program: string, ...args: string[]): void {
    const log = openSync(this.#path('log'), 'a');
    const env = { PATH: process.env.PATH, HOME: this.#setting.folder, LANG: 'C.UTF-8' };
    this.#processes.push(spawn(program, args, { env, detached: true, stdio: ['ignore', log, log] }));
    closeSync(log);
  }

  #path(name: string): string {
    return join(this.#setting.folder, name);
  }
}
