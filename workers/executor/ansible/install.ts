/** Finds the Ansible that a job is to run with. */
import { execFile } from 'node:child_process';
import { existsSync, readFileSync, realpathSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

import { codeOf, messageOf, UserError } from '../../../model/faults/errors.ts';
import { Memo } from '../../caches.ts';

/** Ansible 8, the oldest that a job can ask for, is ansible-core 2.15. */
const OLDEST_CORE = 15;
const MAX_INSTALLS = 100;
const PROBE_TIMEOUT_MS = 60_000;
const MAIN_GUARD = /^if __name__ == ['"]__main__['"]:/m;

export const PLUGINS = fileURLToPath(new URL('plugins', import.meta.url));

export interface AnsibleInstall {
  /** The version of ansible-core. */
  readonly version: string;
  readonly python: string;
  readonly program: string;
  /** The folder that holds the package `ansible`. */
  readonly packages: string;
  /** The paths that a sandbox must show for this Ansible to run. */
  readonly folders: readonly string[];
}

export class AnsibleFinder {
  readonly #root: string | undefined;
  /** A failure is not remembered, so installing Ansible needs no restart. */
  readonly #found = new Memo<AnsibleInstall>(MAX_INSTALLS);

  /** `root` has a Python environment for each `ansible-version`. A version that it lacks is taken from PATH. */
  constructor(root: string | undefined) {
    this.#root = root;
  }

  find(version = ''): Promise<AnsibleInstall> {
    const own = this.#root === undefined ? undefined : join(this.#root, version, 'bin/ansible-playbook');
    const program = own !== undefined && existsSync(own) ? own : 'ansible-playbook';
    return this.#found.get(program, () => probe(program));
  }
}

async function probe(command: string): Promise<AnsibleInstall> {
  const report = await outputOf(command, ['--version']);
  const field = (pattern: RegExp) => pattern.exec(report)?.[1] ?? '';

  const version = field(/\[core (\S+)\]/);
  const python = field(/python version = .*\((\/[^\n]*)\)$/m);
  if (!/^ansible-playbook /m.test(report))
    throw noAnsible(`${command} fails (${report.trim().split('\n').at(-1) ?? ''})`);
  if (python === '' || Number(version.split('.')[1]) < OLDEST_CORE) {
    throw noAnsible(`${command} is older than ansible-core 2.${OLDEST_CORE}`);
  }

  const program = field(/executable location = (.*)/);
  const packages = dirname(field(/python module location = (.*)/));
  const prefixes = await outputOf(python, ['-c', 'import sys; print(sys.prefix); print(sys.base_prefix)']);
  const paths = [...prefixes.trim().split('\n'), packages, program, realpathSync(python)];
  const folders = paths.filter((path) => !/^\/(usr(\/|$)|$)/.test(path));
  return { version, python, program, packages, folders };
}

/** Runs a program through a shell and a pipe, since Ansible refuses the sockets that Node gives as standard output. */
async function outputOf(program: string, args: readonly string[]): Promise<string> {
  const line = 'command -v "$0" >/dev/null || exit 127; "$0" "$@" </dev/null 2>&1 | cat';
  const options = { cwd: '/', timeout: PROBE_TIMEOUT_MS, env: { ...process.env, LC_ALL: 'C.UTF-8' } };

  try {
    return (await promisify(execFile)('/bin/sh', ['-c', line, program, ...args], options)).stdout;
  } catch (error) {
    const isAbsent = (error as { code?: unknown }).code === 127;
    throw noAnsible(
      isAbsent ? `${program} is not on PATH` : `${program} fails (${codeOf(error) ?? messageOf(error)})`,
    );
  }
}

function noAnsible(cause: string): UserError {
  return new UserError(
    `Playbooks need Ansible, but ${cause}. ` +
      'Install it with "pipx install --include-deps ansible", or set ansible_root in [executor].',
  );
}

/**
 * Returns the source of Ansible's own `command` module, which `shell` uses too, with our code for live output inserted.
 * Its options and results are therefore always those of the installed release.
 */
export function streamingCommandModule({ packages }: AnsibleInstall, splitsStreams: boolean): string {
  const module = readFileSync(join(packages, 'ansible/modules/command.py'), 'utf8');
  const ours = readFileSync(fileURLToPath(new URL('node/stream.py', import.meta.url)), 'utf8');
  const call = `stream_commands(AnsibleModule, splits_streams=${splitsStreams ? 'True' : 'False'})`;
  return module.replace(MAIN_GUARD, (guard) => `${ours}\n\n${call}\n\n${guard}`);
}
