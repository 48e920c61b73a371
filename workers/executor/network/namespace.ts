/**
 * Makes a network namespace, which lasts as long as a process that holds it. Both the executor and the container
 * engine must be able to enter it, and so each kind of engine needs another way to make it.
 */
import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';

import { UserError } from '../../../model/faults/errors.ts';
import { bindOption, type Engine } from '../containers/engine.ts';

/** Docker's containers can join only another container's network. That one has no files, and runs this machine's. */
const EMPTY_IMAGE = 'localhost/sluice-empty:1';
const EMPTY_ARCHIVE = Buffer.alloc(1024);
const PROGRAMS = ['/usr', '/bin', '/sbin', '/lib', '/lib64', '/nix/store'];

const HOLDER_VARIABLE = 'SLUICE_NETWORK';

const UNSHARE = ['unshare', '--user', '--map-root-user', '--net'];

export interface NamespaceMaker {
  /** Returns the executor's command that runs this one as root of a new namespace. */
  readonly command: (holder: readonly string[]) => readonly string[];
  /** The holder says its process id. In a container, that is not the one that this machine knows it by. */
  readonly pidOf: (said: string) => Promise<number>;
  /** Returns the option with which a container joins the namespace of this process. */
  readonly joinOption: (pid: number) => string;
}

export interface HolderContainer {
  readonly engine: Engine;
  readonly name: string;
  readonly labels: readonly string[];
}

export async function namespaceMakerFor(container: HolderContainer | undefined): Promise<NamespaceMaker> {
  if (container?.engine.name === 'docker') return inDocker(container);

  // Rootless Podman can enter only a namespace that was made within its own.
  const prefix = (await container?.engine.isRootless()) ? ['podman', 'unshare', 'unshare', '--net'] : UNSHARE;
  return {
    command: (holder) => [...prefix, ...holder],
    pidOf: (said) => Promise.resolve(Number(said)),
    joinOption: (pid) => `--network=ns:/proc/${pid}/ns/net`,
  };
}

/** The container runs as the executor's user, and makes a namespace that this user owns. No job's code runs in it. */
async function inDocker({ engine, name, labels }: HolderContainer): Promise<NamespaceMaker> {
  const user = (await engine.isRootless()) ? '0:0' : `${process.getuid?.()}:${process.getgid?.()}`;
  await provideEmptyImage(engine);

  const options = [
    ...[`--name=${name}`, '--interactive', `--user=${user}`, '--network=none', ...labels],
    ...[
      '--security-opt=seccomp=unconfined',
      '--security-opt=apparmor=unconfined',
      `--env=${HOLDER_VARIABLE}=${name}`,
    ],
    ...PROGRAMS.filter((path) => existsSync(path)).map((path) => bindOption(path, path, true)),
  ];
  return {
    command: (holder) => engine.runCommand(options, EMPTY_IMAGE, [...UNSHARE, ...holder]),
    pidOf: () => pidOfContainer(engine, name),
    joinOption: () => `--network=container:${name}`,
  };
}

/** The id is checked, since an engine in a virtual machine or on another host would name some process of this one. */
async function pidOfContainer(engine: Engine, name: string): Promise<number> {
  const reply = await engine.call(['inspect', '--format={{.State.Pid}}', name]);
  if (!reply.passed) throw engine.fault("cannot find the build's network", reply.complaint);

  const environment = await readFile(`/proc/${Number(reply.output)}/environ`, 'latin1').catch(() => '');
  if (environment.includes(`${HOLDER_VARIABLE}=${name}`)) return Number(reply.output);
  throw new UserError(
    'A network of its own needs a Docker that runs on the executor itself, and not in a virtual machine or with ' +
      'userns-remap. Use such an engine, or give the job "network: host".',
  );
}

async function provideEmptyImage(engine: Engine): Promise<void> {
  if ((await engine.call(['image', 'inspect', EMPTY_IMAGE])).passed) return;

  await new Promise<void>((resolve, reject) => {
    const child = execFile(engine.name, ['import', '-', EMPTY_IMAGE], (error, _, complaint) =>
      error ? reject(engine.fault('cannot make an image', complaint)) : resolve(),
    );
    child.stdin?.on('error', () => undefined).end(EMPTY_ARCHIVE);
  });
}
