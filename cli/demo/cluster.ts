/** Runs the demo as a cluster. Each node has a NATS server, and each extra node is a process with its own state_dir. */
import { spawn, type ChildProcess } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { closeSync, openSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer, type AddressInfo } from 'node:net';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { UserError } from '../../model/faults/errors.ts';
import type { SiteView } from '../../model/status.ts';
import { startEmbeddedServer, type EmbeddedServer } from '../../transport/server/embedded.ts';
import { STATE } from '../init/site-files.ts';
import { describeMembers } from '../operator/cluster.ts';
import { quoted, say } from '../terminal.ts';
import type { SampleSite } from './sample-site.ts';

const JOIN_TIMEOUT_MS = 120_000;

/** The shell becomes the node, and leaves behind a watchdog that stops it however the demo ends. */
const WITH_WATCHDOG = 'exec 3<&0 </dev/null; (read -r _ <&3; kill $$) >/dev/null 2>&1 & exec "$@" 3<&-';

/** With a count of one, the cluster does nothing, and the demo's own node starts its own NATS server. */
export class DemoCluster {
  readonly #sample: SampleSite;
  readonly #count: number;
  readonly #servers: EmbeddedServer[] = [];
  readonly #nodes: ChildProcess[] = [];

  constructor(sample: SampleSite, count: number) {
    this.#sample = sample;
    this.#count = count;
  }

  async startServers(): Promise<void> {
    if (this.#count === 1) return;

    const { folder, siteFile } = this.#sample;
    const credential = randomBytes(24).toString('hex');
    const ports = await freePorts(2 * this.#count);
    const [routePorts, monitorPorts] = [ports.slice(0, this.#count), ports.slice(this.#count)];
    const routes = routePorts.map((port) => `"nats://route:${credential}@127.0.0.1:${port}"`).join(', ');

    for (const [index, port] of routePorts.entries()) {
      const login = `authorization { user: route, password: "${credential}" }`;
      const more = [
        `server_name: demo-${index + 1}`,
        `http: "127.0.0.1:${monitorPorts[index] ?? 0}"`,
        `cluster { name: demo, listen: "127.0.0.1:${port}", routes: [${routes}], ${login} }\n`,
      ].join('\n');
      const natsFolder = join(folder, `nats-${index + 1}`);
      this.#servers.push(await startEmbeddedServer({ folder: natsFolder, credential, more }));
    }

    const settings = [
      '[keystore]',
      `password=${randomBytes(24).toString('hex')}`,
      '[nats]',
      `servers=${this.#servers.map(({ url }) => url).join(',')}`,
      `replicas=${Math.min(3, this.#count)}`,
      `monitor_urls=${monitorPorts.map((port) => `http://127.0.0.1:${port}`).join(',')}`,
    ];
    writeFileSync(siteFile, `\n${settings.join('\n')}\n`, { flag: 'a' });
  }

  /** Starts the extra nodes, and resolves when the cells are spread evenly over all nodes. */
  async addNodes(view: SiteView, signal: AbortSignal): Promise<void> {
    if (this.#count === 1) return;
    for (let number = 2; number <= this.#count; number++) this.#nodes.push(this.#launch(number));

    const loads = () => view.members().map(({ cells }) => cells.length);
    const isShared = () => loads().length === this.#count && Math.max(...loads()) - Math.min(...loads()) <= 1;

    for (const startMs = performance.now(); !((await view.isReady()) && isShared()); await delay(100)) {
      signal.throwIfAborted();
      const hasExited = this.#nodes.some(({ exitCode }) => exitCode !== null);
      if (hasExited || performance.now() - startMs > JOIN_TIMEOUT_MS)
        throw new UserError('The further nodes have not joined. Try the demo without --nodes.');
    }

    say();
    say(`${this.#count} nodes share the work:`);
    for (const line of describeMembers(view.members())) say(`  ${line}`);
  }

  printHints(): void {
    if (this.#count === 1) return;

    say('Kill a node or a NATS server, and the others go on:');
    say(`  kill -9 ${this.#nodes[0]?.pid ?? ''}   # the second node`);
    say(`  kill -9 ${this.#servers[0]?.pid ?? ''}   # the first NATS server`);
    say(`  sluice cluster -c ${quoted(this.#sample.siteFile)}`);
    say();
  }

  async stop(stopOwnNode: () => Promise<void> | undefined): Promise<void> {
    const running = this.#nodes.filter((node) => node.exitCode === null && node.signalCode === null);
    for (const node of running) node.kill();

    await Promise.all([stopOwnNode(), ...running.map((node) => once(node, 'exit'))]);
    await Promise.all(this.#servers.map((server) => server.stop()));
  }

  #launch(number: number): ChildProcess {
    const { folder, siteFile } = this.#sample;
    const file = join(folder, `node-${number}.conf`);
    writeFileSync(file, readFileSync(siteFile, 'utf8').replace(`state_dir=${STATE}`, `$&-${number}`));

    const serve = [process.execPath, ...process.execArgv, process.argv[1] ?? '', 'serve', '-c', file];
    const options = ['--roles', 'scheduler,merger,executor', '--log-level', 'warn'];
    const log = openSync(join(folder, 'node.log'), 'a');
    const node = spawn('/bin/sh', ['-c', WITH_WATCHDOG, 'sh', ...serve, ...options], {
      detached: true,
      stdio: ['pipe', 'ignore', log],
    });
    closeSync(log);
    return node;
  }
}

async function freePorts(count: number): Promise<number[]> {
  const servers = Array.from({ length: count }, () => createServer().listen(0, '127.0.0.1'));
  await Promise.all(servers.map((server) => once(server, 'listening')));

  const ports = servers.map((server) => (server.address() as AddressInfo).port);
  await Promise.all(servers.map((server) => once(server.close(), 'close')));
  return ports;
}
