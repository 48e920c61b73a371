/** Starts a build's commands, each in its sandbox and with its output going to the log. */
import { existsSync, mkdirSync, readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';

import type { JobSettings } from '../../../config/site/jobs.ts';
import type { JobOutput } from '../logs/job-output.ts';
import type { Redactor } from '../logs/redactor.ts';
import { WholeLines } from '../logs/whole-lines.ts';
import type { ProcessEnd, BuildProcesses } from '../processes/build-processes.ts';
import type { ProcessSpec } from '../processes/step-process.ts';
import type { Wrapper } from '../sandbox/wrapper.ts';
import { environmentOf } from '../variables/environment.ts';
import type { Checkout } from '../workspace/checkouts.ts';
import type { PreparedBuild } from '../workspace/prepare.ts';
import { memoryPath } from '../workspace/workspace.ts';

/** This folder holds the programs that the executor provides to jobs. */
export const BIN = fileURLToPath(new URL('../bin', import.meta.url));

export interface CommandSpec extends Pick<ProcessSpec, 'command' | 'relay'> {
  /** A folder from `newFolder`, which the command can read. */
  readonly folder: string;
  readonly trusted: boolean;
  readonly cwd: string;
  readonly env: Readonly<Record<string, string>>;
  readonly checkouts: readonly Checkout[];
  readonly readOnly?: readonly string[];
  readonly writable?: readonly string[];
  /** True if the command gets no SSH agent, and cannot write to the workspace. */
  readonly isIsolated?: boolean;
  /** Inspects the output, and returns what is to be logged. */
  readonly filter?: (output: Buffer) => Promise<Buffer>;
  readonly inWholeLines?: boolean;
  readonly timeoutMs: number;
  readonly cancel: AbortSignal;
}

export interface LaunchServices {
  readonly wrapper: Wrapper;
  readonly settings: Pick<JobSettings, 'trustedPaths' | 'untrustedPaths'>;
  readonly processes: BuildProcesses;
  readonly output: JobOutput;
  readonly redactor: Redactor;
  readonly agentSocket: string | undefined;
}

export class CommandLauncher {
  readonly services: LaunchServices;
  readonly #build: PreparedBuild;
  #folders = 0;

  constructor(build: PreparedBuild, services: LaunchServices) {
    this.#build = build;
    this.services = services;
  }

  /**
   * Makes a folder that no other step sees. In memory, it keeps secrets off the disk and has a path short enough for
   * sockets.
   */
  newFolder(storage: 'memory' | 'disk'): string {
    const { workspace } = this.#build;
    const name = String(++this.#folders);
    const folder = storage === 'memory' ? memoryPath(workspace, name) : join(workspace.root, 'steps', name);

    mkdirSync(folder, { recursive: true });
    return folder;
  }

  async run(spec: CommandSpec): Promise<ProcessEnd> {
    const { processes, output, redactor } = this.services;
    const { command, relay, cwd, filter, timeoutMs, cancel } = spec;

    // Output is held back until the end of its line only where a secret or a marker could be cut in two.
    const lines = new WholeLines();
    const log = async (bytes: Buffer) => output.write(redactor.bytes(filter ? await filter(bytes) : bytes));
    const onOutput = (bytes: Buffer) =>
      log(spec.inWholeLines || !redactor.isEmpty ? lines.take(bytes) : bytes);

    const launch = relay
      ? { command, relay: (supervised: readonly string[]) => this.#confine(spec, relay(supervised)) }
      : { command: this.#confine(spec, command) };
    const env = this.#environment(spec);
    const ending = await processes.run({ ...launch, cwd, env, onOutput }, timeoutMs, cancel);

    await log(lines.rest());
    return ending;
  }

  #environment({ env, folder, isIsolated }: CommandSpec): Record<string, string> {
    const { wrapper, agentSocket } = this.services;
    const hasSecrets = folder.startsWith(this.#build.workspace.memory);

    return {
      ...environmentOf(this.#build),
      // Later steps can read the workspace's temporary files, so a step with secrets uses its sandbox's own /tmp.
      ...(wrapper.isSandbox && (hasSecrets || isIsolated) && { TMPDIR: '/tmp' }),
      ...(agentSocket !== undefined && !isIsolated && { SSH_AUTH_SOCK: agentSocket }),
      ...env,
    };
  }

  #confine(spec: CommandSpec, command: readonly string[]): readonly string[] {
    const { wrapper, settings, agentSocket } = this.services;
    if (!wrapper.isSandbox) return command;

    const { workspace, projects } = this.#build;
    const { folder, cwd, checkouts, isIsolated, readOnly = [], writable = [] } = spec;
    const granted = spec.trusted ? settings.trustedPaths : settings.untrustedPaths;
    const objects = [...projects, ...checkouts].map(({ repository }) => join(repository.gitDir, 'objects'));

    const shown = [
      ...[folder, BIN, workspace.knownHosts, ...checkouts.map((checkout) => checkout.folder)],
      ...[...withAlternates(objects), ...granted.readOnly, ...readOnly],
      ...(isIsolated ? [workspace.work] : [agentSocket ?? []].flat()),
    ];
    return wrapper.wrap(command, {
      readOnly: [...new Set(shown)],
      writable: isIsolated ? writable : [workspace.work, ...granted.writable, ...writable],
      scratch: folder,
      home: workspace.work,
      cwd,
    });
  }
}

/** Adds the folders that these borrow git objects from, since a forge's own repository may have alternates too. */
function withAlternates(folders: readonly string[]): Set<string> {
  const all = new Set(folders);

  for (const folder of all) {
    const file = join(folder, 'info/alternates');
    const lines = existsSync(file) ? readFileSync(file, 'utf8').split('\n') : [];
    for (const line of lines) if (/^[^#]/.test(line)) all.add(resolve(folder, line));
  }
  return all;
}
