/** Real nodes of the built program on one site file, each with its own state_dir and its own links to NATS. */
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

import { PROGRAM, RunningNode, type TestSite } from '../support/site.ts';
import { Link } from './link.ts';
import { NatsCluster, PASSWORDS } from './nats.ts';

const SKEW = fileURLToPath(new URL('skew.js', import.meta.url));

export class ClusterNode {
  readonly name: string;
  readonly links: Link[];
  readonly #args: string[];
  readonly #env: Record<string, string>;
  run?: RunningNode;
  /** Of its earlier runs. */
  #log = '';

  constructor(name: string, links: Link[], args: string[], env: Record<string, string>) {
    [this.name, this.links, this.#args, this.#env] = [name, links, args, env];
  }

  get log(): string {
    return this.#log + (this.run?.log ?? '');
  }

  get id(): string {
    return JSON.parse(readFileSync(join(this.#env.ZUUL_STATE!, 'node.json'), 'utf8')).node;
  }

  get isRunning(): boolean {
    return this.run?.process.exitCode === null && this.run.process.signalCode === null;
  }

  launch(): RunningNode {
    this.#log = this.log;
    return (this.run = new RunningNode(this.#args, this.#env));
  }

  async stop(signal: NodeJS.Signals = 'SIGTERM'): Promise<void> {
    await this.run?.stop(signal);
  }

  async get(path: string) {
    return (await fetch(`${await this.run!.ready}${path}`)).json();
  }

  set isCutOff(isCut: boolean) {
    for (const link of this.links) link.isCut = isCut;
  }

  set skewMs(skewMs: number) {
    writeFileSync(this.#env.SLUICE_SKEW_FILE!, String(skewMs));
  }
}

export class Cluster {
  readonly site: TestSite;
  readonly nats: NatsCluster;
  readonly nodes: ClusterNode[] = [];
  #count = 0;

  constructor(site: TestSite) {
    this.site = site;
    this.nats = new NatsCluster(site.folder);
  }

  /** The site file then reaches NATS directly, for commands, and a node overrides what is its own from its environment. */
  async startNats(count = 3): Promise<void> {
    const { site, nats } = this;
    await nats.start(count);

    const own = readFileSync(site.file, 'utf8');
    const direct = nats.servers.map(({ ports }) => ports.client);
    writeFileSync(site.file, own + this.#natsSection(urlsOf('sluice', direct)));
    writeFileSync(
      this.#nodeFile,
      own.replace('state_dir=state', 'state_dir=%(ZUUL_STATE)s') + this.#natsSection('%(ZUUL_NATS)s'),
    );
  }

  /** One that is only an executor has an executor's credential. */
  async add(roles = 'scheduler,merger,executor,web', file = this.#nodeFile): Promise<ClusterNode> {
    const name = `node-${++this.#count}`;
    const links = await Promise.all(
      this.nats.servers.map(({ ports }) => new Link(() => ports.client).open()),
    );
    const env = {
      ZUUL_STATE: join(this.site.folder, name),
      ZUUL_NATS: urlsOf(
        roles === 'executor' ? 'executor' : 'sluice',
        links.map(({ port }) => port),
      ),
      SLUICE_SKEW_FILE: join(this.site.folder, `${name}.skew`),
    };

    const node = new ClusterNode(
      name,
      links,
      ['--import', SKEW, PROGRAM, 'serve', '-c', file, '--roles', roles],
      env,
    );
    this.nodes.push(node);
    return node;
  }

  async start(roles?: string, file?: string): Promise<ClusterNode> {
    const node = await this.add(roles, file);
    await node.launch().ready;
    // So the site's own helpers ask a node that has a web port.
    if (roles === undefined || roles.includes('web')) this.site.node = node.run;
    return node;
  }

  /** The node of each cell, as one with a web port has heard it. */
  async owners(): Promise<Map<string, ClusterNode | undefined>> {
    const { scheduler } = await this.site.get('/api/components');
    const nodeOf = (id: string) => this.nodes.find((node) => node.isRunning && node.id === id);
    return new Map(scheduler.flatMap(({ node, cells }) => cells.map((cell) => [cell, nodeOf(node)])));
  }

  async stop(): Promise<void> {
    await Promise.all(this.nodes.map((node) => node.stop('SIGKILL')));
    for (const link of this.nodes.flatMap(({ links }) => links)) link.close();
    await this.nats.stop();
  }

  get #nodeFile(): string {
    return join(this.site.folder, 'node.conf');
  }

  #natsSection(servers: string): string {
    const monitors = this.nats.servers.map(({ ports }) => `http://127.0.0.1:${ports.monitor}`);
    return [
      ...[
        '[keystore]',
        'password=keystore-password',
        '[nats]',
        `servers=${servers}`,
        `replicas=${this.nats.servers.length}`,
      ],
      ...[
        'tls_ca=nats/ca.pem',
        'tls_cert=nats/node.pem',
        'tls_key=nats/node.key',
        `monitor_urls=${monitors.join()}\n`,
      ],
    ].join('\n');
  }
}

export function urlsOf(user: keyof typeof PASSWORDS, ports: number[]): string {
  return ports.map((port) => `tls://${user}:${PASSWORDS[user]}@127.0.0.1:${port}`).join();
}
