/** Starts a build's commands, each in its sandbox and with its output going to the log. */
import { existsSync, readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';

import { WholeLines } from '../logs/whole-lines.ts';
import type { ProcessEnd } from '../processes/build-processes.ts';
import type { ProcessSpec } from '../processes/step-process.ts';
import { environmentOf, searchPath } from '../variables/environment.ts';
import type { Checkout } from '../workspace/checkouts.ts';
import type { RunningBuild } from './running-build.ts';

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

export async function launch(build: RunningBuild, spec: CommandSpec): Promise<ProcessEnd> {
  const { command, relay, cwd, timeoutMs, cancel } = spec;
  const log = logOutputOf(build, spec);

  const start = relay
    ? { command, relay: (supervised: readonly string[]) => confine(build, spec, relay(supervised)) }
    : { command: confine(build, spec, command) };
  const env = environmentFor(build, spec);
  const ending = await build.processes.run({ ...start, cwd, env, onOutput: log.write }, timeoutMs, cancel);

  await log.flush();
  return ending;
}

/** Output is held back until the end of its line only where a secret or a marker could be cut in two. */
export function logOutputOf(
  { output, redactor }: RunningBuild,
  { filter, inWholeLines }: CommandSpec,
): { write: ProcessSpec['onOutput']; flush: () => Promise<void> } {
  const lines = new WholeLines();
  const log = async (bytes: Buffer) => output.write(redactor.bytes(filter ? await filter(bytes) : bytes));

  return {
    write: (bytes) => log(inWholeLines || !redactor.isEmpty ? lines.take(bytes) : bytes),
    flush: () => log(lines.rest()),
  };
}

function environmentFor(build: RunningBuild, spec: CommandSpec): Record<string, string> {
  const { wrapper, agent, workspace } = build;
  const { env, folder, isIsolated } = spec;
  const hasSecrets = folder.startsWith(workspace.memory);

  return {
    PATH: searchPath(),
    TMPDIR: workspace.tmp,
    ...sharedVariables(build),
    // Later steps can read the workspace's temporary files, so a step with secrets uses its sandbox's own /tmp.
    ...(wrapper.isSandbox && (hasSecrets || isIsolated) && { TMPDIR: '/tmp' }),
    ...(agent && !isIsolated && { SSH_AUTH_SOCK: agent.socket }),
    ...env,
  };
}

/** Returns the variables that a step gets on the executor, both in the sandbox and in a container. */
export function sharedVariables(build: RunningBuild): Record<string, string> {
  const ofFeatures = build.features.flatMap(({ environment = {} }) => Object.entries(environment));
  return { ...environmentOf(build), ...Object.fromEntries(ofFeatures) };
}

/** Lists what a step that is read from these checkouts must see besides its workspace, and must not write to. */
export function visiblePaths(build: RunningBuild, checkouts: readonly Checkout[]): string[] {
  const { projects, contents, features } = build;
  const objects = [...projects, ...checkouts].map(({ repository }) => join(repository.gitDir, 'objects'));
  const borrowed = withAlternates([...objects, ...contents.objectFolders]);
  const ofFeatures = features.flatMap(({ readOnly = [] }) => readOnly);
  return [...checkouts.map(({ folder }) => folder), ...borrowed, ...ofFeatures];
}

function confine(build: RunningBuild, spec: CommandSpec, command: readonly string[]): readonly string[] {
  return build.features.reduce(
    (inner, feature) => feature.enclose?.(inner, spec.trusted) ?? inner,
    inSandbox(build, spec, command),
  );
}

function inSandbox(build: RunningBuild, spec: CommandSpec, command: readonly string[]): readonly string[] {
  const { wrapper, settings, agent, workspace } = build;
  if (!wrapper.isSandbox) return command;

  const { folder, cwd, checkouts, isIsolated, readOnly = [], writable = [] } = spec;
  const granted = spec.trusted ? settings.trustedPaths : settings.untrustedPaths;

  const shown = [
    ...[
      folder,
      BIN,
      workspace.knownHosts,
      ...visiblePaths(build, checkouts),
      ...granted.readOnly,
      ...readOnly,
    ],
    ...(isIsolated ? [workspace.work] : [agent?.socket ?? []].flat()),
  ];
  return wrapper.wrap(command, {
    readOnly: [...new Set(shown)],
    writable: isIsolated ? writable : [workspace.work, ...granted.writable, ...writable],
    scratch: folder,
    home: workspace.work,
    cwd,
  });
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
