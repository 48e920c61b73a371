/** Runs a build's scripts on its first node, in a copy of the workspace that lasts as long as the build. */
import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { join, relative } from 'node:path';

import type { SshAccess } from '../../../model/node.ts';
import { within } from '../../../runtime/within.ts';
import type { ProcessEnd } from '../processes/build-processes.ts';
import { KILL_MARKED } from '../processes/step-process.ts';
import type { JobStep } from '../steps/find-steps.ts';
import { BIN, launch, type CommandSpec } from '../steps/launcher.ts';
import type { RunningBuild } from '../steps/running-build.ts';
import { SCRIPT_FILE, START_FILE, VARIABLES_FILE, writeVariables } from '../steps/step-files.ts';
import type { StepEnding, StepInputs } from '../steps/step-inputs.ts';
import { REMOVE } from '../workspace/workspace.ts';
import { shellLine, SSH_FAILED, sshCommand } from './client.ts';

const TRANSFER_TIMEOUT_MS = 10 * 60_000;
const CLEANUP_TIMEOUT_MS = 30_000;

/** This script waits on the node until its connection ends, and then cleans up, even if the executor has died. */
const CLEANER = `cat >/dev/null; (set -- "$2"; ${KILL_MARKED}); ${REMOVE}`;

/** `$1` is the copy, and `$2` the checkout. A script's status 255 becomes 254, or it would look like a lost node. */
const START = `
root=$PWD/$1 checkout=$2 script=$3
shift 3
mkdir -p "$root/work/logs" "$root/work/tmp"
cd "$root/$checkout" 2>/dev/null || cd "$root"
export "$@" TMPDIR="$root/work/tmp" SLUICE_SRC="$root/work/src" SLUICE_VARS="$root/vars.json"
export SLUICE_RETURN="$root/work/return.json" SLUICE_LOGS="$root/work/logs" SLUICE_ENV="$root/exported"
[ ! -d "$root/inputs" ] || export SLUICE_INPUTS="$root/inputs"
: >"$SLUICE_ENV"
export ZUUL_URL="file://$SLUICE_SRC/\${ZUUL_URL##*/}"
[ -x "$root/$script" ] && set -- "$root/$script" || set -- /bin/sh "$root/$script"
/bin/sh -c '. "$0" && exec "$@"' "$root/${VARIABLES_FILE}" "$@"
status=$?
exit $((status == ${SSH_FAILED} ? status - 1 : status))
`;

const SEND_BACK = `
cd "$1/work" && mkdir -p logs && touch return.json && tar -cf - logs return.json
rm -f return.json ../vars.json ../${VARIABLES_FILE}
`;

const SEND_EXPORTED = 'cat "$1/exported" 2>/dev/null; rm -f "$1/exported"';

export class RemoteScripts {
  readonly #build: RunningBuild;
  readonly #ssh: readonly string[];
  /** The name of the workspace's copy, in the home folder on the node. */
  readonly #copy: string;
  readonly #sent = new Set<string>();
  #cleaner: ChildProcess | undefined;

  constructor(build: RunningBuild, access: SshAccess) {
    this.#build = build;
    this.#ssh = sshCommand(
      access,
      access.username ?? build.settings.defaultUsername,
      build.workspace.knownHosts,
    );
    this.#copy = `sluice-${build.request.attempt}`;
  }

  /** `parameters` is the script's environment, except for the paths, which are set on the node. */
  async run(inputs: StepInputs, spec: CommandSpec, parameters: Record<string, string>): Promise<StepEnding> {
    const { step, variables, exportFile } = inputs;
    const { root, src } = this.#build.workspace;
    this.#cleaner ??= this.#startCleaner();

    writeVariables(spec.folder, variables);
    const sent = await this.#send(step, spec);
    if (typeof sent === 'string') return sent;
    if (sent.status !== 0) return 'unreachable';

    const script = step.playbook.script === undefined ? relative(root, step.path) : START_FILE;
    const paths = [relative(root, join(src, this.#build.projects[0].folder)), script];
    const assignments = Object.entries(parameters).map(([name, value]) => `${name}=${value}`);
    const ending = await launch(this.#build, {
      ...spec,
      command: ['/bin/sh', '-c', START, 'sh', this.#copy, ...paths, ...assignments],
      relay: (supervised) => [...this.#ssh, `${shellLine(supervised)} 3<&0 </dev/null`],
    });
    if (ending === 'cancelled') return ending;
    if (ending !== 'timed-out' && ending.status === SSH_FAILED) return 'unreachable';

    const fetched = await this.#fetch(spec, exportFile);
    return typeof fetched === 'object' && fetched.status !== 0 ? 'unreachable' : ending;
  }

  /** Returns the command that runs a shell script on the node. Its first argument is the copy of `folder` there. */
  inCopy(script: string, folder: string, args: readonly string[]): string[] {
    return this.#onNode(script, join(this.#copy, relative(this.#build.workspace.root, folder)), ...args);
  }

  /** Resolves when the node is clean, or has not answered in time. */
  async close(): Promise<void> {
    const cleaner = this.#cleaner;
    if (cleaner?.exitCode !== null) return;

    cleaner.stdin?.end();
    await within(once(cleaner, 'exit'), CLEANUP_TIMEOUT_MS);
    cleaner.kill('SIGKILL');
  }

  #startCleaner(): ChildProcess {
    const { processes, agent } = this.#build;
    const [program = '', ...args] = this.#onNode(CLEANER, this.#copy, processes.mark);
    const env = { PATH: process.env.PATH, SSH_AUTH_SOCK: agent?.socket };
    const cleaner = spawn(program, args, { env, stdio: ['pipe', 'ignore', 'ignore'], detached: true });

    cleaner.on('error', () => undefined).stdin.on('error', () => undefined);
    return cleaner;
  }

  #send({ checkout, playbook }: JobStep, spec: CommandSpec): Promise<ProcessEnd> {
    const { root, src, inputs } = this.#build.workspace;
    const wanted = [src, checkout?.folder ?? src, existsSync(inputs) ? inputs : src];
    const folders = wanted.filter((folder) => !this.#sent.has(folder));
    for (const folder of folders) this.#sent.add(folder);

    const names = [...new Set(folders)].map((folder) => relative(root, folder));
    const files = [
      'vars.json',
      VARIABLES_FILE,
      ...(playbook.script === undefined ? [] : [START_FILE, SCRIPT_FILE]),
    ];
    const pack = shellLine(['tar', '-cf', '-', '-C', root, ...names, '-C', spec.folder, ...files]);
    const unpack = shellLine(this.#onNode('mkdir -p -m 700 "$1" && tar -xof - -C "$1"', this.#copy));
    const ownObjects = shellLine([join(BIN, 'own-objects')]);
    return this.#transfer(spec, `${ownObjects} && ${pack} | ${unpack}`, spec.timeoutMs);
  }

  #fetch(spec: CommandSpec, exportFile: string): Promise<ProcessEnd> {
    const pack = shellLine(this.#onNode(SEND_BACK, this.#copy));
    const unpack = shellLine(['tar', '-xof', '-', '-C', this.#build.workspace.work]);
    const exported = `${shellLine(this.#onNode(SEND_EXPORTED, this.#copy))} >${shellLine([exportFile])}`;
    return this.#transfer(spec, `${pack} | ${unpack} && ${exported}`, TRANSFER_TIMEOUT_MS);
  }

  /** Transfers run in the sandbox, since the job controls both what is packed and what comes back. */
  #transfer(spec: CommandSpec, line: string, timeoutMs: number): Promise<ProcessEnd> {
    return launch(this.#build, { ...spec, command: ['/bin/sh', '-c', line], timeoutMs, filter: undefined });
  }

  #onNode(script: string, ...args: string[]): string[] {
    return [...this.#ssh, shellLine(['/bin/sh', '-c', script, 'sh', ...args])];
  }
}
