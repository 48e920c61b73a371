/** Real container engines, each with a store of its own in a folder. None can reach a registry outside. */
import { execFile, execFileSync, spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, createReadStream, mkdirSync, mkdtempSync, readFileSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';

import { peer } from '../peers.ts';

/** `docker for a user` is the usual desktop: the daemon is root, and Sluice is not. */
export const ENGINE_KINDS = [
  'podman',
  'docker',
  'rootless podman',
  'docker for a user',
  'rootless docker',
] as const;
export type EngineKind = (typeof ENGINE_KINDS)[number];

const { PATH } = process.env;
const NOBODY = 65534;
const CLONE = fileURLToPath(new URL('../../..', import.meta.url));

/** Some machines do not let root raise these limits to the engines' defaults. */
const PODMAN_SETTINGS = `
[containers]
default_ulimits = ["nofile=4096:4096", "nproc=4096:4096"]
[engine]
runtime = "runc"
cgroup_manager = "cgroupfs"
events_logger = "none"
`;

export class TestEngine {
  readonly kind: EngineKind;
  readonly name: 'podman' | 'docker';
  /** It lies outside a test's own folder, which another user may not enter. */
  readonly folder = mkdtempSync(join(tmpdir(), 'sluice-e-'));
  /** With these variables, a program uses this engine. */
  readonly env: Record<string, string> = {};
  /** A command that begins with this runs as the engine's user. */
  asUser: string[] = [];
  program = join(CLONE, 'dist/cli/main.js');

  #daemon?: ChildProcess;
  #mounts?: ChildProcess;

  constructor(kind: EngineKind) {
    this.kind = kind;
    this.name = kind.includes('podman') ? 'podman' : 'docker';
  }

  async start() {
    chmodSync(this.folder, 0o755);
    for (const name of ['home', 'run']) mkdirSync(join(this.folder, name), { mode: 0o700 });
    Object.assign(this.env, { HOME: join(this.folder, 'home'), XDG_RUNTIME_DIR: join(this.folder, 'run') });

    if (this.name === 'podman') this.#configurePodman();
    if (this.kind !== this.name) await this.#becomeUser();
    if (this.name === 'docker') await this.startDaemon();
    return this;
  }

  /** Runs a command as the engine's user. */
  run(command: string[], { cwd = '/', input = '' } = {}): Promise<{ code: number; output: string }> {
    const [program, ...args] = [...this.asUser, 'env', '-C', cwd, ...command];

    return new Promise((resolve) => {
      const child = execFile(
        program,
        args,
        { env: { ...process.env, ...this.env } },
        (error, stdout, stderr) => resolve({ code: Number(error?.code ?? 0), output: stdout + stderr }),
      );
      if (input) createReadStream(input).pipe(child.stdin!);
    });
  }

  async call(args: string[], input?: string): Promise<string> {
    const { code, output } = await this.run([this.name, ...args], { input });
    if (code !== 0) throw new Error(`${this.name} ${args.join(' ')}: ${output}`);
    return output.trim();
  }

  /** Makes an image of one of the archives of `.ci/make-images`. `changes` are lines as in a Dockerfile. */
  async import(name: string, archive: string, ...changes: string[]) {
    const options = ['ENV PATH=/usr/local/bin:/usr/bin:/bin', ...changes].flatMap((line) => [
      '--change',
      line,
    ]);
    const full = name.includes('/') ? name : `docker.io/library/${name}`;
    await this.call(
      ['import', ...options, '-', full],
      archive.startsWith('/') ? archive : peer(`images/${archive}.tar`),
    );
  }

  /** Returns a `PATH` on which these shell commands run in place of the client's `exec`. `$real` is the client. */
  pathWithExec(commands: string): string {
    const bin = mkdtempSync(join(this.folder, 'bin-'));
    const lines = [
      '#!/bin/sh',
      `real=${this.name} PATH='${PATH}'`,
      '[ "$1" = exec ] || exec "$real" "$@"',
      commands,
    ];

    writeFileSync(join(bin, this.name), lines.join('\n'), { mode: 0o755 });
    return `${bin}:${PATH}`;
  }

  async containers(): Promise<string[]> {
    const names = await this.call(['ps', '--all', '--format', '{{.Names}}']);
    return names.split('\n').filter((name) => name.startsWith('sluice-'));
  }

  async startDaemon() {
    const { folder, kind } = this;
    const socket = `unix://${folder}/run/docker.sock`;
    const options = [
      ...[`--data-root=${folder}/home/data`, `--exec-root=${folder}/run/exec`, `--pidfile=${folder}/run/pid`],
      ...[`--host=${socket}`, '--bridge=none', '--iptables=false', '--ip-forward=false', '--ip-masq=false'],
      ...['--registry-mirror=http://127.0.0.1:1', '--default-ulimit=nofile=4096:4096'],
    ];
    const rootless = ['/usr/share/docker.io/contrib/dockerd-rootless.sh', '--storage-driver=vfs'];
    const [program, ...args] =
      kind === 'rootless docker' ? [...this.asUser, ...rootless] : ['dockerd', `--group=${NOBODY}`];

    this.env.DOCKER_HOST = socket;
    let log = '';
    const daemon = spawn(program, [...args, ...options], {
      env: { ...process.env, ...this.env },
      stdio: ['ignore', 'ignore', 'pipe'],
    });
    daemon.stderr!.on('data', (text) => (log = (log + text).slice(-4000)));
    this.#daemon = daemon;

    while ((await this.run(['docker', 'version'])).code !== 0) {
      if (daemon.exitCode !== null) throw new Error(`Docker has ended.\n${log}`);
      await delay(100);
    }
  }

  async stopDaemon() {
    const daemon = this.#daemon;
    if (daemon?.exitCode === null && daemon.kill()) await once(daemon, 'exit');
  }

  async stop() {
    for (const name of await this.containers().catch(() => []))
      await this.run([this.name, 'rm', '--force', name]);
    // Rootless Podman keeps a process that holds its user namespace.
    if (this.kind === 'rootless podman') await this.run(['podman', 'system', 'migrate']);
    await this.stopDaemon();
    this.#mounts?.kill();

    const mounts =
      readFileSync('/proc/mounts', 'utf8').match(new RegExp(`(?<=^\\S+ )${this.folder}/\\S+`, 'gm')) ?? [];
    for (const path of mounts.reverse()) execFileSync('umount', ['--lazy', path]);
    execFileSync('rm', ['-rf', '--one-file-system', this.folder]);
  }

  /** Gives files to the engine's user. */
  give(path: string) {
    if (this.asUser.length > 0) execFileSync('chown', ['-R', `${NOBODY}:${NOBODY}`, path]);
  }

  #configurePodman() {
    const { folder } = this;
    const driver = this.kind === 'podman' ? 'overlay' : 'vfs';
    const files = {
      CONTAINERS_CONF: `${PODMAN_SETTINGS}tmp_dir = "${folder}/run/libpod"\n`,
      CONTAINERS_STORAGE_CONF: `[storage]\ndriver = "${driver}"\ngraphroot = "${folder}/home/store"\nrunroot = "${folder}/run/store"\n`,
      CONTAINERS_REGISTRIES_CONF:
        '[[registry]]\nlocation = "docker.io"\nblocked = true\n[[registry]]\nlocation = "127.0.0.1"\ninsecure = true\n',
    };
    for (const [variable, text] of Object.entries(files)) {
      writeFileSync(join(folder, variable), text);
      this.env[variable] = join(folder, variable);
    }
  }

  /** The user gets a range of ids, the tunnel device and this clone, in mounts that only its own processes see. */
  async #becomeUser() {
    const script = `
      set -e
      echo nobody:200000:65536 >ids
      mkdir clone etc etc.work; mknod -m 666 tun c 10 200
      cp ids etc/subuid; cp ids etc/subgid
      mount -t overlay overlay -o lowerdir=/etc,upperdir=$PWD/etc,workdir=$PWD/etc.work /etc
      mount --bind tun /dev/net/tun; mount --bind "$0" clone
      mount --make-rshared /
      echo ready; exec cat`;
    this.#mounts = spawn('unshare', ['--mount', 'sh', '-c', script, CLONE], {
      cwd: this.folder,
      stdio: ['pipe', 'pipe', 'inherit'],
    });
    await once(this.#mounts.stdout!, 'data');

    const ids = [`--reuid=${NOBODY}`, `--regid=${NOBODY}`, '--clear-groups'];
    this.asUser = ['nsenter', `--target=${this.#mounts.pid}`, '--mount', 'setpriv', ...ids];
    this.program = join(this.folder, 'clone/dist/cli/main.js');
    this.env.PATH = '/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin';
    for (const name of ['home', 'run']) this.give(join(this.folder, name));
  }
}
