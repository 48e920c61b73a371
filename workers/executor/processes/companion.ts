import { spawn, type ChildProcessWithoutNullStreams } from 'node:child_process';

import { codeOf, messageOf } from '../../../model/faults/errors.ts';
import { within } from '../../../runtime/within.ts';

const KEPT_CHARACTERS = 2000;

/** A shell reports a program that does not exist with this status. */
export const NOT_FOUND = 127;

/**
 * A companion is a program that stays beside a build, such as the client of a container. Its standard input is a pipe
 * from the node. That closes however the node ends, and the program is written to end then.
 */
export class Companion {
  readonly #child: ChildProcessWithoutNullStreams;
  #complaint = '';

  /** Resolves to the first line that the program prints, or to undefined if it ends first. */
  readonly greeting: Promise<string | undefined>;
  /** Resolves to the exit status, once all the output has been read. */
  readonly ended: Promise<number>;
  /** The exit status is undefined while the program runs. */
  status: number | undefined;

  constructor([program = '', ...args]: readonly string[], onOutput?: (bytes: Buffer) => void) {
    // In a session of its own, it is not ended by a Ctrl-C before the build has cleaned up.
    const child = spawn(program, args, { detached: true, cwd: '/' });
    this.#child = child;
    child.stdin.on('error', () => undefined);
    child.stderr.on('data', (bytes: Buffer) => this.#keep(bytes.toString()));
    if (onOutput) for (const stream of [child.stdout, child.stderr]) stream.on('data', onOutput);

    this.ended = new Promise<number>((resolve) => {
      child.on('close', (code) => resolve(code ?? 1));
      child.on('error', (error) => {
        this.#keep(messageOf(error));
        resolve(codeOf(error) === 'ENOENT' ? NOT_FOUND : 1);
      });
    }).then((status) => (this.status = status));

    this.greeting = new Promise((resolve) => {
      let start = '';
      child.stdout.on('data', (bytes: Buffer) => {
        if (start.length < KEPT_CHARACTERS) start += bytes.toString();
        if (start.includes('\n')) resolve(start.slice(0, start.indexOf('\n')));
      });
      void this.ended.then(() => resolve(undefined));
    });
  }

  /** The end of what the program has written to its standard error, as one line. */
  get complaint(): string {
    return this.#complaint.trim().replace(/\s+/g, ' ');
  }

  tell(text: string): void {
    this.#child.stdin.write(text);
  }

  /** Closes the pipe, and resolves to true if the program then ends in time. If it does not, it is killed. */
  async end(timeoutMs: number): Promise<boolean> {
    this.#child.stdin.end();
    if ((await within(this.ended, timeoutMs)) !== undefined) return true;

    this.#child.kill('SIGKILL');
    return false;
  }

  /** Closes the pipe, and lets the program finish by itself. The node does not wait for it. */
  leave(): void {
    for (const pipe of this.#child.stdio) pipe?.destroy();
    this.#child.unref();
  }

  #keep(text: string): void {
    this.#complaint = (this.#complaint + text).slice(-KEPT_CHARACTERS);
  }
}
