import { spawn, type ChildProcess } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import type { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';

import { MARK_VARIABLE, sendSignal } from './marked-processes.ts';

/** Shell commands that end every process with the mark `$1`. */
export const KILL_MARKED = `for round in 1 2 3 4 5 6 7 8; do
  strays=$(grep -lzxF "${MARK_VARIABLE}=$1" /proc/[0-9]*/environ 2>/dev/null | cut -d/ -f3)
  [ -n "$strays" ] || break
  kill -KILL $strays 2>/dev/null
done`;

/**
 * The shell around every step. It stays until the build ends, so its process group's id cannot be reused.
 *
 * Its watchdog reads descriptor 3, a pipe from the node. However the node ends, the pipe closes, and the
 * watchdog kills whatever has the build's mark, and then its own group.
 *
 * The command writes to a real pipe, because Node gives sockets, on which `> /dev/stderr` fails. Its exit
 * status follows its output down that pipe, which may stay open in processes that it left running.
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
/** As a shell reports a death by SIGKILL. */
const KILLED = 137;

/** After this much output reading rests for a moment, so that a flood slows its own job and not the node. */
const BYTES_BETWEEN_RESTS = 128 * 1024;

export interface Launch {
  readonly command: readonly string[];
  /**
   * For a command on another machine. Gives the one that starts its supervisor there, with standard input as
   * descriptor 3. That supervisor's exit status comes first, and is the step's.
   */
  readonly relay?: (supervised: readonly string[]) => readonly string[];
  readonly cwd: string;
  readonly env: Readonly<Record<string, string>>;
  /** The same for all the steps of a build, and for no other process. */
  readonly mark: string;
  /** Takes standard output and standard error, in order. No more is read until it resolves. */
  readonly onOutput: (bytes: Buffer) => Promise<void>;
}

/** One command in a session and a process group of its own, with all that it leaves running. */
export class StepProcess {
  readonly #child: ChildProcess;
  readonly #onOutput: Launch['onOutput'];
  /** Begins with a byte that text lacks, so that output is hardly ever held back. */
  readonly #end = Buffer.from(`\x1e${randomBytes(16).toString('hex')}`);

  /** The command's exit status, once all that it wrote has been handed on. */
  readonly status: Promise<number>;
  /** Resolves when no process is left that could write more output. */
  readonly silent: Promise<void>;

  constructor({ command, relay, cwd, env, mark, onOutput }: Launch) {
    const supervising = (inner: readonly string[]) => [
      '-c',
      SUPERVISOR,
      'sh',
      mark,
      this.#end.toString(),
      ...inner,
    ];

    this.#onOutput = onOutput;
    this.#child = spawn(
      '/bin/sh',
      supervising(relay ? relay(['/bin/sh', ...supervising(command)]) : command),
      {
        cwd,
        env,
        detached: true,
        stdio: [relay ? 'pipe' : 'ignore', 'pipe', 'ignore', 'pipe'],
      },
    );

    let settle: (status: number) => void = () => undefined;
    this.status = new Promise((resolve, reject) => {
      settle = resolve;
      this.#child.on('error', reject);
    });
    this.silent = this.#child.pid === undefined ? Promise.resolve() : this.#follow(settle);
  }

  /** The id of its session and of its group, for as long as that cannot be some other process's. */
  get id(): number | undefined {
    const { pid, exitCode, signalCode } = this.#child;
    return exitCode === null && signalCode === null ? pid : undefined;
  }

  signal(signal: NodeJS.Signals): void {
    if (this.id !== undefined) sendSignal(-this.id, signal);
  }

  /** Closes its pipes, which also sets off its watchdog if that is still there. */
  release(): void {
    for (const pipe of this.#child.stdio) pipe?.destroy();
  }

  /** Output that ends, or is cut off, before its exit status is that of a shell that was killed. */
  async #follow(onStatus: (status: number) => void): Promise<void> {
    const [, output, , lifeline] = this.#child.stdio;
    lifeline?.on('error', () => undefined);

    if (output) await this.#read(output, onStatus).catch(() => undefined);
    onStatus(KILLED);
  }

  async #read(output: Readable, onStatus: (status: number) => void): Promise<void> {
    let held: Buffer = Buffer.alloc(0);
    let bytesSinceRest = 0;

    for await (const chunk of output as AsyncIterable<Buffer>) {
      held = await this.#handOn(held.length > 0 ? Buffer.concat([held, chunk]) : chunk, onStatus);

      bytesSinceRest += chunk.length;
      if (bytesSinceRest >= BYTES_BETWEEN_RESTS) {
        bytesSinceRest = 0;
        await sleep(1);
      }
    }
    await this.#onOutput(held);
  }

  /** Gives back the bytes that may be the beginning of the exit status. */
  async #handOn(bytes: Buffer, onStatus: (status: number) => void): Promise<Buffer> {
    const found = bytes.indexOf(this.#end);
    const start = found === -1 ? bytes.length - overlap(bytes, this.#end) : found;
    const after = start + this.#end.length + STATUS_DIGITS;

    await this.#onOutput(bytes.subarray(0, start));
    if (after > bytes.length) return bytes.subarray(start);

    onStatus(Number(bytes.toString('latin1', after - STATUS_DIGITS, after)));
    return this.#handOn(bytes.subarray(after), onStatus);
  }
}

/** How many bytes at the end of the first are the beginning of the second. */
function overlap(bytes: Buffer, next: Buffer): number {
  let length = Math.min(bytes.length, next.length);
  while (length > 0 && !bytes.subarray(-length).equals(next.subarray(0, length))) length--;
  return length;
}
