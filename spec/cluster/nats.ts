/** Real NATS servers on loopback, with TLS, client certificates and the users of `deploy/nats/users.conf`. */
import { execFileSync, spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';

import { findServerBinary } from '../../transport/server/server-binary.ts';
import { freePort } from '../interop/peers.ts';
import { Link } from './link.ts';

export const PASSWORDS = { sluice: 'node-password', executor: 'executor-password' };

const USERS = readFileSync(new URL('../../deploy/nats/users.conf', import.meta.url), 'utf8');

export interface Server {
  name: string;
  ports: { client: number; route: number; monitor: number };
  /** Those that carry its routes, in either direction. */
  links: Link[];
  routes: number[];
  process?: ChildProcess;
}

export class NatsCluster {
  readonly folder: string;
  readonly servers: Server[] = [];
  syncs = true;
  /** Of the account's storage. */
  maxBytes = -1;
  /** Where servers send each other, so that no route can go around the links. */
  readonly #nowhere = new Link(() => undefined);

  constructor(folder: string) {
    this.folder = join(folder, 'nats');
    mkdirSync(this.folder, { recursive: true });
    makeCertificates(this.folder);
  }

  async start(count = 3): Promise<void> {
    await this.#nowhere.open();
    for (let n = 1; n <= count; n++) {
      const ports = { client: await freePort(), route: await freePort(), monitor: await freePort() };
      this.servers.push({ name: `nats-${n}`, ports, links: [], routes: [] });
    }

    for (const from of this.servers) {
      for (const to of this.servers.filter((other) => other !== from)) {
        const link = await new Link(() => to.ports.route).open();
        from.routes.push(link.port);
        for (const end of [from, to]) end.links.push(link);
      }
    }
    await Promise.all(this.servers.map((server) => this.launch(server)));
  }

  /** Resolves when it takes clients. */
  async launch(server: Server): Promise<void> {
    this.#configure(server);
    const env = { SLUICE_NATS_PASSWORD: PASSWORDS.sluice, SLUICE_NATS_EXECUTOR_PASSWORD: PASSWORDS.executor };
    const child = spawn(await findServerBinary(), ['-c', `${server.name}.conf`], {
      cwd: this.folder,
      env,
      stdio: 'ignore',
    });
    server.process = child;

    while (
      !(await this.#report(server, 'healthz?js-enabled-only=true').catch(() => undefined))?.status?.includes(
        'ok',
      )
    ) {
      if (child.exitCode !== null)
        throw new Error(`${server.name} has ended. See its log in ${this.folder}.`);
      await delay(20);
    }
  }

  async kill({ process }: Server): Promise<void> {
    if (process?.kill('SIGKILL')) await once(process, 'exit');
  }

  /** Has the servers take a new `maxBytes`. */
  reload(): void {
    for (const server of this.servers) {
      this.#configure(server);
      server.process!.kill('SIGHUP');
    }
  }

  /** The one that leads the journals, if one does. */
  async leader(): Promise<Server | undefined> {
    for (const server of this.servers) {
      const streams = await this.streams(server).catch(() => []);
      if (streams.find(({ name }) => name === 'SLUICE_JOURNALS')?.cluster?.leader === server.name)
        return server;
    }
    return undefined;
  }

  async streams(server = this.servers[0]!) {
    const { account_details: accounts = [] } = await this.#report(server, 'jsz?streams=true&config=true');
    return accounts.flatMap(({ stream_detail: streams = [] }) => streams);
  }

  async stop(): Promise<void> {
    await Promise.all(this.servers.map((server) => this.kill(server)));
    for (const link of [this.#nowhere, ...this.servers.flatMap(({ links }) => links)]) link.close();
  }

  async #report({ ports }: Server, path: string) {
    return (
      await fetch(`http://127.0.0.1:${ports.monitor}/${path}`, { signal: AbortSignal.timeout(2000) })
    ).json();
  }

  #configure({ name, ports, routes }: Server): void {
    const cluster = `cluster {
      name: test, listen: "127.0.0.1:${ports.route}", advertise: "127.0.0.1:${this.#nowhere.port}", no_advertise: true
      routes: [${routes.map((port) => `"nats://127.0.0.1:${port}"`).join(', ')}]
    }`;
    const lines = [
      `server_name: ${name}, listen: "127.0.0.1:${ports.client}", http: "127.0.0.1:${ports.monitor}", log_file: ${name}.log`,
      'tls { cert_file: node.pem, key_file: node.key, ca_file: ca.pem, verify: true, timeout: 10 }',
      `jetstream { store_dir: ${name}, ${this.syncs ? 'sync_interval: always' : ''} }`,
      routes.length > 0 ? cluster : '',
      USERS.replace('jetstream: enabled', `jetstream { max_file: ${this.maxBytes} }`),
    ];
    writeFileSync(join(this.folder, `${name}.conf`), lines.join('\n'));
  }
}

function makeCertificates(cwd: string): void {
  const make = (name: string, ...more: string[]) => {
    const args = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=${name} -keyout ${name}.key -out ${name}.pem`;
    execFileSync('openssl', [...args.split(' '), ...more], { cwd, stdio: 'ignore' });
  };
  make('ca');
  make(
    'node',
    '-CA',
    'ca.pem',
    '-CAkey',
    'ca.key',
    '-addext',
    'subjectAltName=IP:127.0.0.1,DNS:localhost',
    '-addext',
    'basicConstraints=CA:FALSE',
  );
}
