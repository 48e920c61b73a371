/** Another host, in a network namespace of its own, at the end of a cable that leads nowhere else. */
import { execFileSync, spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';

const ip = (line: string) => execFileSync('sh', ['-c', `PATH=$PATH:/usr/sbin:/sbin; ip ${line}`]);

export class OutsideHost {
  readonly #name = `sluice${process.pid}`;
  readonly #subnet = `198.18.${(process.pid >> 6) % 256}`;
  readonly #servers: ChildProcess[] = [];

  /** The address of this machine on the cable, and that of the other host. */
  readonly near = `${this.#subnet}.${4 * (process.pid % 64) + 1}`;
  readonly far = `${this.#subnet}.${4 * (process.pid % 64) + 2}`;

  constructor() {
    const name = this.#name;
    ip(`netns add ${name}`);
    ip(`link add ${name} type veth peer name eth0 netns ${name}`);
    ip(`address add ${this.near}/30 dev ${name} && ip link set ${name} up`);
    ip(`-n ${name} address add ${this.far}/30 dev eth0 && ip -n ${name} link set eth0 up`);
  }

  /** Runs Node there with these arguments, and resolves once it has printed something. */
  async serve(...args: string[]): Promise<{ printed: () => string }> {
    const server = spawn('nsenter', [`--net=/run/netns/${this.#name}`, process.execPath, ...args], {
      stdio: ['ignore', 'pipe', 'inherit'],
    });
    let printed = '';
    this.#servers.push(server);
    server.stdout.on('data', (text) => (printed += text));

    await once(server.stdout, 'data');
    return { printed: () => printed };
  }

  stop() {
    for (const server of this.#servers) server.kill();
    ip(`link delete ${this.#name}; ip netns delete ${this.#name}`);
  }
}
