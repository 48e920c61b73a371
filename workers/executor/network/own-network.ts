/** Gives a build a loopback of its own and, with `private`, a way out that does not lead to this machine's ports. */
import { execFile } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';

import type { NetworkSpec } from '../../../model/builds/setup.ts';
import { messageOf, UserError } from '../../../model/faults/errors.ts';
import { within } from '../../../runtime/within.ts';
import { bindOption } from '../containers/engine.ts';
import { Companion, NOT_FOUND } from '../processes/companion.ts';
import type { BuildFeature } from '../steps/feature.ts';
import { namespaceMakerFor, type HolderContainer, type NamespaceMaker } from './namespace.ts';

const START_TIMEOUT_MS = 60_000;
const END_TIMEOUT_MS = 10_000;

/** slirp4netns answers queries for names at this address, by asking this machine's resolver. */
const RESOLVER = '10.0.2.3';

/** Clouds hand out a machine's credentials at a link-local address. */
const LINK_LOCAL = '169.254.0.0/16';

/** An ordinary user's `PATH` may lack the folder of `ip`. */
const FIND_IP = 'PATH=$PATH:/usr/sbin:/sbin';

/** Forbids the routes in its arguments, says its process id, and holds the namespace until its pipe closes. */
const HOLDER = `${FIND_IP}
set -e
ip link set lo up
for route; do echo "route replace prohibit $route"; done | ip -batch -
{ echo 0 >/proc/sys/net/ipv4/ip_unprivileged_port_start; } 2>/dev/null || :
echo $$
exec cat >/dev/null
`;

/** slirp4netns ends when its pipe closes. It writes "1" once it is ready, which `head` turns into a line. */
const WAY_OUT = `
command -v slirp4netns >/dev/null || exit ${NOT_FOUND}
slirp4netns --configure --mtu=65520 --disable-host-loopback --enable-seccomp --ready-fd=3 --exit-fd=0 "$1" tap0 3>&1 >/dev/null |
  { [ "$(head -c 1)" = 1 ] && echo ready; }
`;

/**
 * Puts the network's own files over the machine's, and becomes the executor's user again. Each `unshare` leaves behind
 * the right to change the network's routes.
 */
const ENTER = `
for name in hosts resolv.conf; do [ ! -e /etc/$name ] || mount --bind "$0/$name" /etc/$name || exit; done
user=$1 group=$2
shift 2
exec unshare --user --map-user="$user" --map-group="$group" -- "$@"
`;

export interface NetworkRequest {
  readonly spec: NetworkSpec;
  /** A new folder that no step can write to. */
  readonly folder: string;
  /** Each of these names stands for the loopback address. */
  readonly hostNames: readonly string[];
  /** This is given if containers are to join the network. */
  readonly container?: HolderContainer;
  readonly cancel?: AbortSignal;
}

export class OwnNetwork implements BuildFeature {
  readonly #request: NetworkRequest;
  readonly #maker: NamespaceMaker;
  readonly #companions: Companion[] = [];
  /** The process that holds the namespace. */
  pid = 0;

  private constructor(request: NetworkRequest, maker: NamespaceMaker) {
    this.#request = request;
    this.#maker = maker;
  }

  /** @throws UserError if this machine cannot give a build a network of its own. */
  static async open(request: NetworkRequest): Promise<OwnNetwork> {
    if (process.platform !== 'linux') throw cannotMake(request.spec, 'that needs Linux');

    const network = new OwnNetwork(request, await namespaceMakerFor(request.container));
    try {
      await network.#start();
      return network;
    } catch (error) {
      await network.close();
      throw error;
    }
  }

  enclose(command: readonly string[], isTrusted: boolean): readonly string[] {
    if (!this.#holds(isTrusted)) return command;

    const enter = ['nsenter', `--target=${this.pid}`, '--user', '--net', '--preserve-credentials', '--'];
    const ids = [process.getuid?.(), process.getgid?.()].map(String);
    const mount = [
      'unshare',
      '--user',
      '--map-root-user',
      '--mount',
      '--',
      '/bin/sh',
      '-c',
      ENTER,
      this.#request.folder,
    ];
    return [...enter, ...mount, ...ids, ...command];
  }

  /** Returns the options with which a container joins the network, or undefined if it stays on the executor's. */
  containerOptions(isTrusted: boolean): string[] | undefined {
    if (!this.#holds(isTrusted)) return undefined;

    const files = ['hosts', 'resolv.conf'].map((name) =>
      bindOption(join(this.#request.folder, name), `/etc/${name}`, true),
    );
    return [this.#maker.joinOption(this.pid), ...files];
  }

  faultOfMachine(): string | undefined {
    const isBroken = this.#companions.some(({ status }) => status !== undefined);
    return isBroken ? 'A program that provides its network was ended from outside while it ran.' : undefined;
  }

  async close(): Promise<void> {
    await Promise.all(this.#companions.map((companion) => companion.end(END_TIMEOUT_MS)));
  }

  #holds(isTrusted: boolean): boolean {
    return !isTrusted || this.#request.spec.hasTrustedSteps;
  }

  async #start(): Promise<void> {
    const { spec, folder, hostNames } = this.#request;
    const hasWayOut = spec.mode === 'private';
    writeNames(folder, hostNames);

    const forbidden = hasWayOut ? [LINK_LOCAL, ...(await ownAddresses(spec))] : [];
    const holder = this.#maker.command(['/bin/sh', '-c', HOLDER, 'sluice-network', ...forbidden]);
    this.pid = await this.#maker.pidOf(
      await this.#startCompanion(holder, 'unshare (util-linux) or ip (iproute2)'),
    );

    if (hasWayOut)
      await this.#startCompanion(['/bin/sh', '-c', WAY_OUT, 'sh', String(this.pid)], 'slirp4netns');
  }

  async #startCompanion(command: readonly string[], needed: string): Promise<string> {
    const { spec, container, cancel } = this.#request;
    const companion = new Companion(command);
    this.#companions.push(companion);

    const greeting = await within(companion.greeting, START_TIMEOUT_MS, cancel);
    cancel?.throwIfAborted();
    if (greeting !== undefined) return greeting;

    const { status, complaint } = companion;
    if (status === NOT_FOUND) throw cannotMake(spec, `it lacks ${needed}`);
    if (/not permitted|permission denied|\/dev\/net\/tun/i.test(complaint)) throw cannotMake(spec, complaint);

    const reason = complaint || 'It did not start in time.';
    throw (
      container?.engine.fault("cannot make the build's network", reason) ??
      new Error(`The build's network cannot be made: ${reason}`)
    );
  }
}

/** Makes a private network, runs a command in it, and removes it. It rejects with the cause if that cannot be done. */
export async function tryPrivateNetwork(): Promise<void> {
  const folder = mkdtempSync(join(tmpdir(), 'sluice-network-'));
  const spec = { mode: 'private', hasTrustedSteps: true } as const;
  let network: OwnNetwork | undefined;

  try {
    network = await OwnNetwork.open({ spec, folder, hostNames: [] });
    const [program = '', ...args] = network.enclose(['true'], true);
    await promisify(execFile)(program, args).catch((error: unknown) => {
      throw cannotMake(spec, messageOf(error).trim().split('\n').at(-1) ?? '');
    });
  } finally {
    await network?.close();
    rmSync(folder, { recursive: true, force: true });
  }
}

function cannotMake({ mode, isImplied }: NetworkSpec, cause: string): UserError {
  const why = isImplied ? ', which a job with services gets by default' : '';
  return new UserError(
    `The executor cannot make a network of the kind "${mode}"${why}: ${cause.replace(/\.$/, '')}. ` +
      'Install slirp4netns and iproute2 there, and allow user namespaces. Or give the job "network: host".',
  );
}

/** A server that listens on every address could be reached at any of these. They include those of idle interfaces. */
async function ownAddresses(spec: NetworkSpec): Promise<string[]> {
  const command = `${FIND_IP}; ip -4 route show table local type local`;
  const { stdout } = await promisify(execFile)('/bin/sh', ['-c', command]).catch((error: unknown) => {
    throw (error as { code?: unknown }).code === NOT_FOUND
      ? cannotMake(spec, 'it lacks ip (iproute2)')
      : error;
  });

  // The network's own gateway and resolver must stay in reach, even if this machine has the same address.
  const addresses = [...stdout.matchAll(/^local (\S+)/gm)].map(([, address = '']) => address);
  return addresses.filter((address) => !/^127\.|^10\.0\.2\.\d+$/.test(address));
}

function writeNames(folder: string, hostNames: readonly string[]): void {
  const read = (path: string) => (existsSync(path) ? readFileSync(path, 'utf8') : '');
  const search = read('/etc/resolv.conf').match(/^(search|domain|options)\s.*$/gm) ?? [];

  mkdirSync(folder, { recursive: true });
  writeFileSync(
    join(folder, 'hosts'),
    `127.0.0.1 ${['localhost', ...hostNames].join(' ')}\n${read('/etc/hosts')}`,
  );
  writeFileSync(join(folder, 'resolv.conf'), [`nameserver ${RESOLVER}`, ...search, ''].join('\n'));
}
