/**
 * Runs a program on a job's files, in a sandbox that shows it one folder. A link among the files then leads nowhere,
 * even if a process of the job makes it at the last moment.
 */
import { spawn } from 'node:child_process';
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';

import { messageOf } from '../../../model/faults/errors.ts';
import { sendSignal } from '../processes/marked-processes.ts';
import type { StartingBuild } from '../steps/starting-build.ts';
import { searchPath } from '../variables/environment.ts';

const TIMEOUT_MS = 10 * 60_000;
const MAX_COMPLAINT_LENGTH = 300;

export interface ToolRun {
  readonly command: readonly [string, ...string[]];
  /** The program starts in this folder. */
  readonly folder: string;
  readonly mayWrite?: boolean;
  /** Its standard input is these bytes, or the file that has this descriptor. */
  readonly input?: Buffer | number;
  readonly signal: AbortSignal;
}

/** Yields the program's output, and then throws if it has failed. It has ended by the time that the iteration does. */
export async function* runTool(build: StartingBuild, run: ToolRun): AsyncGenerator<Buffer> {
  const { input, signal } = run;
  signal.throwIfAborted();

  const [program = '', ...args] = confined(build, run);
  const child = spawn(program, args, {
    cwd: run.folder,
    env: { PATH: searchPath(), LC_ALL: 'C' },
    detached: true,
    stdio: [typeof input === 'number' ? input : 'pipe', 'pipe', 'pipe'],
  });

  let complaint = '';
  const complain = (text: string) => (complaint = (complaint + text).slice(0, MAX_COMPLAINT_LENGTH));
  const ended = new Promise((resolve) => child.on('close', resolve));
  child.on('error', (error) => complain(messageOf(error)));
  child.stderr?.setEncoding('utf8').on('data', complain);
  // When the program stops reading, its exit status and its complaint say why.
  child.stdin?.on('error', () => undefined).end(input);

  const kill = (): void => {
    if (child.pid !== undefined && child.exitCode === null && child.signalCode === null)
      sendSignal(-child.pid, 'SIGKILL');
  };
  const timer = setTimeout(() => {
    complaint = `${run.command[0]} took more than ${TIMEOUT_MS / 60_000} minutes`;
    kill();
  }, TIMEOUT_MS);
  signal.addEventListener('abort', kill);

  try {
    if (child.stdout) yield* child.stdout as AsyncIterable<Buffer>;
    if ((await ended) !== 0)
      throw new Error(`${complaint.split('\n')[0] || `${run.command[0]} has failed`}.`);
  } finally {
    clearTimeout(timer);
    signal.removeEventListener('abort', kill);
    kill();
    await ended;
  }
}

function confined(
  { wrapper, workspace }: StartingBuild,
  { command, folder, mayWrite }: ToolRun,
): readonly string[] {
  const scratch = join(workspace.root, 'tool');
  mkdirSync(scratch, { recursive: true });

  const [readOnly, writable] = mayWrite ? [[], [folder]] : [[folder], []];
  return wrapper.wrap(command, { readOnly, writable, scratch, home: folder, cwd: folder });
}
