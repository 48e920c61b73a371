import { spawnSync } from 'node:child_process';
import { existsSync, realpathSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

import { codeOf, UserError } from '../../../model/faults/errors.ts';
import { systemMounts } from './system.ts';
import type { Confinement, Wrapper } from './wrapper.ts';

/** What root is called inside. A program that takes itself for root would try what it may no longer do. */
const STAND_IN_ID = 1000;

const UID = orStandIn(process.getuid?.());
const GID = orStandIn(process.getgid?.());

/** The network is shared, so that jobs reach their nodes and package mirrors. */
const ISOLATION = [
  ...['--unshare-all', '--share-net', '--unshare-user', '--cap-drop', 'ALL'],
  ...['--uid', String(UID), '--gid', String(GID), '--proc', '/proc', '--dev', '/dev', '--tmpfs', '/tmp'],
];

export function bubblewrap(hidden: readonly string[]): Wrapper {
  const system = systemMounts();
  const base = [...ISOLATION, ...system.options];
  const options = [...workingExtras(base), ...base];

  return {
    isSandbox: true,

    wrap(command, confinement) {
      const { readOnly, writable, cwd } = confinement;
      const binds = [
        ...readOnly.map((path) => ({ path, options: ['--ro-bind-try', path, path] })),
        ...writable.map((path) => ({ path, options: ['--bind-try', path, path] })),
      ];
      const masks = masksFor(hidden, [...system.folders, ...readOnly, ...writable]);

      // A shorter path cannot lie below a longer one, so no mount covers one that was meant to show through it.
      const mounts = [...masks, ...binds].sort((a, b) => a.path.length - b.path.length);
      const view = [
        ...mounts.flatMap((mount) => mount.options),
        ...accounts(confinement),
        '--remount-ro',
        '/',
      ];
      return passingSignals(['bwrap', ...options, ...view, '--chdir', cwd], command);
    },
  };
}

/** SIGTERM goes to the whole process group. bubblewrap must outlive it, or the step would get no time to end. */
function passingSignals(sandbox: readonly string[], command: readonly string[]): string[] {
  // Through a shell, because `env` takes any word with an equals sign for a variable.
  const inner = ['/usr/bin/env', '--default-signal=TERM', '/bin/sh', '-c', 'exec "$@"', 'sh', ...command];
  return ['/usr/bin/env', '--ignore-signal=TERM', ...sandbox, ...inner];
}

/** From 0.8 on, bubblewrap can forbid further user namespaces, which are much of the kernel's attack surface. */
function workingExtras(base: readonly string[]): string[] {
  let fault = '';

  for (const extras of [['--disable-userns'], []]) {
    const [program = '', ...args] = passingSignals(['bwrap', ...extras, ...base], ['true']);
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

/** Covers each hidden path, under the name that it has below a folder that is shown. */
function masksFor(
  hidden: readonly string[],
  shown: readonly string[],
): { path: string; options: string[] }[] {
  const real = (paths: readonly string[]) =>
    paths.filter((path) => existsSync(path)).map((name) => ({ name, real: realpathSync(name) }));
  const folders = real(shown);

  return real(hidden).flatMap((secret) =>
    folders
      .filter((folder) => secret.real.startsWith(`${folder.real}/`))
      .map((folder) => {
        const path = folder.name + secret.real.slice(folder.real.length);
        return {
          path,
          options: statSync(path).isDirectory() ? ['--tmpfs', path] : ['--ro-bind', '/dev/null', path],
        };
      }),
  );
}

/** SSH and Ansible look for the home folder here. */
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
