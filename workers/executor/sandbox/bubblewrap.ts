import { spawnSync } from 'node:child_process';
import { existsSync, realpathSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

import { codeOf, UserError } from '../../../model/faults/errors.ts';
import { systemMounts } from './system.ts';

/** Root gets this id inside the sandbox. A program that takes itself for root would try what it may no longer do. */
const STAND_IN_ID = 1000;

const UID = orStandIn(process.getuid?.());
const GID = orStandIn(process.getgid?.());

/** The network is shared, so that jobs reach their nodes and package mirrors. */
const ISOLATION = [
  ...['--unshare-all', '--share-net', '--unshare-user', '--cap-drop', 'ALL'],
  ...['--uid', String(UID), '--gid', String(GID), '--proc', '/proc', '--dev', '/dev', '--tmpfs', '/tmp'],
];

/** The parts of this machine that one step sees, besides the system's programs. Each path keeps its name. */
export interface Confinement {
  /** No job may be able to replace one of these paths, or a folder above it: a link there would be followed. */
  readonly readOnly: readonly string[];
  readonly writable: readonly string[];
  /** A folder for the wrapper's own files, which the step cannot write to. */
  readonly scratch: string;
  readonly home: string;
  readonly cwd: string;
}

export type Wrap = (command: readonly string[], confinement: Confinement) => readonly string[];

interface Mount {
  readonly path: string;
  readonly options: string[];
}

export function bubblewrap(hidden: readonly string[]): Wrap {
  const system = systemMounts();
  const base = [...ISOLATION, ...system.options];
  const options = [...workingExtras(base), ...base];

  return (command, confinement) => {
    const { readOnly, writable, cwd } = confinement;
    const binds = [
      ...readOnly.map((path) => ({ path, options: ['--ro-bind-try', path, path] })),
      ...writable.map((path) => ({ path, options: ['--bind-try', path, path] })),
    ];
    const masks = masksFor(hidden, [...system.folders, ...readOnly, ...writable]);

    // Shorter paths are mounted first, so that no mount covers one that is meant to show through it.
    const mounts = [...masks, ...binds].sort((a, b) => a.path.length - b.path.length);
    const view = [...mounts.flatMap((mount) => mount.options), ...accounts(confinement), '--remount-ro', '/'];
    return passingSignals(['bwrap', ...options, ...view, '--chdir', cwd], command);
  };
}

/** SIGTERM goes to the whole process group. bubblewrap must outlive it, or the step would get no time to end. */
function passingSignals(sandbox: readonly string[], command: readonly string[]): string[] {
  // The command starts through a shell, because `env` takes any word with an equals sign for a variable.
  const inner = ['/usr/bin/env', '--default-signal=TERM', '/bin/sh', '-c', 'exec "$@"', 'sh', ...command];
  return ['/usr/bin/env', '--ignore-signal=TERM', ...sandbox, ...inner];
}

/** From 0.8 on, bubblewrap can forbid further user namespaces, which are much of the kernel's attack surface. */
function workingExtras(base: readonly string[]): string[] {
  let fault = '';

  for (const extras of [['--disable-userns'], []]) {
    const [program = '', ...args] = passingSignals(['bwrap', ...extras, ...base], ['/bin/sh', '-c', ':']);
    const { status, stderr, error } = spawnSync(program, args, { encoding: 'utf8' });
    if (status === 0) return extras;
    fault = status === 127 ? 'it is not installed' : (codeOf(error) ?? stderr.trim());
  }

  throw new UserError(
    `Jobs run in a bubblewrap sandbox, which does not work here: ${fault}. ` +
      'Install it on Linux ("apt install bubblewrap"), and allow user namespaces. ' +
      'Or set execution_wrapper=nullwrap in the [executor] section of the site file. ' +
      'Jobs then run with no sandbox: whoever can propose a change can run code as the user that runs Sluice, ' +
      'and can read and write all that this user can, including the repositories and state_dir.',
  );
}

/** Returns mounts that cover each hidden path, wherever it appears below a folder that is shown. */
function masksFor(hidden: readonly string[], shown: readonly string[]): Mount[] {
  const real = (paths: readonly string[]) =>
    paths.filter((path) => existsSync(path)).map((name) => ({ name, real: realpathSync(name) }));
  const folders = real(shown);

  return real(hidden).flatMap((secret) =>
    folders
      .filter((folder) => secret.real.startsWith(`${folder.real}/`))
      .map((folder) => {
        const path = folder.name + secret.real.slice(folder.real.length);
        const options = statSync(path).isDirectory() ? ['--tmpfs', path] : ['--ro-bind', '/dev/null', path];
        return { path, options };
      }),
  );
}

/** Gives the sandbox its own `/etc/passwd` and `/etc/group`, since SSH and Ansible look for the home folder there. */
function accounts({ scratch, home }: Confinement): string[] {
  const files = { passwd: `zuul:x:${UID}:${GID}::${home}:/bin/sh\n`, group: `zuul:x:${GID}:\n` };

  return Object.entries(files).flatMap(([name, text]) => {
    writeFileSync(join(scratch, name), text);
    return ['--ro-bind', join(scratch, name), `/etc/${name}`];
  });
}

function orStandIn(id = 0): number {
  return id === 0 ? STAND_IN_ID : id;
}
