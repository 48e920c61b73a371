import { spawn, type ChildProcess, type StdioOptions } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import type { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';

import { MARK_VARIABLE, sendSignal } from './marked-processes.ts';

/** These shell commands kill every process that has the mark `$1`. */
export const KILL_MARKED = `for round in 1 2 3 4 5 6 7 8; do
  strays=$(grep -lzxF "${MARK_VARIABLE}=$1" /proc/[0-9]*/environ 2>/dev/null | cut -d/ -f3)
  [ -n "$strays" ] || break
  kill -KILL $strays 2>/dev/null
done`;

/**
 * This shell surrounds every step. It stays until the build ends, so its process group's id cannot be reused.
 *
 * Its watchdog reads descriptor 3, a pipe from the node. However the node ends, the pipe closes, and the watchdog kills
 * whatever has the build's mark, and then its own group.
 *
 * The command writes to a real pipe, because Node gives sockets, on which `> /dev/stderr` fails. Its exit status
 * follows its output down that pipe, which may stay open in processes that it left running.
 */
const SUPERVISOR = `
trap '' HUP INT QUIT TERM
(
  read -r _ <&3
  ${KILL_MARKED}
  kill -KILL 0
) >/dev/null &
exec 3<&-
{
  trap : HUP INT QUIT TERM
  mark=$1 end=$2
  shift 2
  ${MARK_VARIABLE}=$mark "$@" 2>&1
  printf '%s%03d' "$end" $?
} | cat
exec >&-
wait
`;

const STATUS_DIGITS = 3;
/** A shell reports a death by SIGKILL with this status. */
const KILLED = 137;

/** Reading pauses briefly after this much output, so that a flood slows its own job and not the node. */
const BYTES_BETWEEN_PAUSES = 128 * 1024;

export interface ProcessSpec {
  readonly command: readonly string[];
  /**
   * Runs the command on another machine, or in a container. It returns the local command that starts the supervisor there, with standard
   * input as descriptor 3. The remote supervisor reports its exit status first, and that is the step's status.
   */
  readonly relay?: (supervised: readonly string[]) => readonly string[];
  readonly cwd: string;
  readonly env: Readonly<Record<string, string | undefined>>;
  /** The mark is shared by all the steps of a build, and by no other process. */
  readonly mark: string;
  /** Takes standard output and standard error, in order. No more is read until it resolves. */
  readonly onOutput: (bytes: Buffer) => Promise<void>;
}

/** Runs one command in a session and a process group of its own, which also hold all that it leaves running. */
export class StepProcess {
  readonly #child: ChildProcess;
  readonly #onOutput: ProcessSpec['onOutput'];
  /** This marker precedes the exit status. Its first byte does not occur in text, so output is rarely held back. */
  readonly #endMarker = Buffer.from(`\x1e${randomBytes(16).toString('hex')}`);

  /** Resolves to the command's exit status, once all that it wrote has been handed on. */
  readonly status: Promise<number>;
  /** Resolves when no process is left that could write more output. */
  readonly silent: Promise<void>;

  constructor({ command, relay, cwd, env, mark, onOutput }: ProcessSpec) {
    const end = this.#endMarker.toString();
    const supervising = (inner: readonly string[]) => ['-c', SUPERVISOR, 'sh', mark, end, ...inner];
    const local = relay ? relay(['/bin/sh', ...supervising(command)]) : command;
    const stdio: StdioOptions = [relay ? 'pipe' : 'ignore', 'pipe', 'ignore', 'pipe'];

    this.#onOutput = onOutput;
    this.#child = spawn('/bin/sh', supervising(local), { cwd, env, detached: true, stdio });

    let settle: (status: number) => void = () => undefined;
    this.status = new Promise((resolve, reject) => {
      settle = resolve;
      this.#child.on('error', reject);
    });
    this.silent = this.#child.pid === undefined ? Promise.resolve() : this.#follow(settle);
  }

  /** The id of the step's session and process group. It is undefined once another process could have that id. */
  get id(): number | undefined {
    const { pid, exitCode, signalCode } = this.#child;
    return exitCode === null && signalCode === null ? pid : undefined;
  }

  signal(signal: NodeJS.Signals): void {
    if (this.id !== undefined) sendSignal(-this.id, signal);
  }

  /** Closes the pipes, which also sets off the watchdog if that is still running. */
  release(): void {
    for (const pipe of this.#child.stdio) pipe?.destroy();
  }

  /** Reads all output. If it ends before the exit status has come, the supervisor was killed. */
  async #follow(onStatus: (status: number) => void): Promise<void> {
    const [, output, , lifeline] = this.#child.stdio;
    lifeline?.on('error', () => undefined);

    if (output) await this.#read(output, onStatus).catch(() => undefined);
    onStatus(KILLED);
  }

  async #read(output: Readable, onStatus: (status: number) => void): Promise<void> {
    let held: Buffer = Buffer.alloc(0);
    let bytesSincePause = 0;

    for await (const chunk of output as AsyncIterable<Buffer>) {
      held = await this.#handOn(held.length > 0 ? Buffer.concat([held, chunk]) : chunk, onStatus);

      bytesSincePause += chunk.length;
      if (bytesSincePause >= BYTES_BETWEEN_PAUSES) {
        bytesSincePause = 0;
        await sleep(1);
      }
    }
    await this.#onOutput(held);
  }

  /** Hands on the output, and returns the last bytes if they may be the beginning of the exit status. */
  async #handOn(bytes: Buffer, onStatus: (status: number) => void): Promise<Buffer> {
    const found = bytes.indexOf(this.#endMarker);
    const start = found === -1 ? bytes.length - overlap(bytes, this.#endMarker) : found;
    const after = start + this.#endMarker.length + STATUS_DIGITS;

    await this.#onOutput(bytes.subarray(0, start));
    if (after > bytes.length) return bytes.subarray(start);

    onStatus(Number(bytes.toString('latin1', after - STATUS_DIGITS, after)));
    return this.#handOn(bytes.subarray(after), onStatus);
  }
}

/** Counts the bytes at the end of `bytes` that are also the beginning of `next`. */
function overlap(bytes: Buffer, next: Buffer): number {
  let length = Math.min(bytes.length, next.length);
  while (length > 0 && !bytes.subarray(-length).equals(next.subarray(0, length))) length--;
  return length;
}
