import type { ChildProcessWithoutNullStreams } from 'node:child_process';
import { Socket } from 'node:net';

import { GitError, MAX_ERROR_LENGTH, startGit } from './command.ts';

const NEWLINE = 0x0a;

/** A long-lived git that answers requests on its standard input, and ends when that closes. */
export class Coprocess {
  readonly #child: ChildProcessWithoutNullStreams;
  readonly #ended: Promise<void>;
  #chunks: Buffer[] = [];
  #bufferedBytes = 0;
  #stderr = '';
  #failure: Error | undefined;
  #wake: (() => void) | undefined;

  constructor(gitDir: string, args: readonly string[]) {
    this.#child = startGit(args, { gitDir, cwd: '/' });

    this.#child.stdout.on('data', (chunk: Buffer) => {
      this.#chunks.push(chunk);
      this.#bufferedBytes += chunk.length;
      this.#wake?.();
    });
    this.#child.stderr.setEncoding('utf8').on('data', (text: string) => {
      this.#stderr = (this.#stderr + text).slice(-MAX_ERROR_LENGTH);
    });
    this.#child.on('error', (error) => this.#fail(error));
    this.#ended = new Promise((resolve) => {
      this.#child.on('close', () => {
        this.#fail(new GitError(this.#stderr.trim() || `git ${args.join(' ')} ended unexpectedly.`));
        resolve();
      });
    });
  }

  get alive(): boolean {
    return this.#failure === undefined;
  }

  send(request: string | Buffer): void {
    this.#child.stdin.write(request);
  }

  async readLine(): Promise<string> {
    while (!this.#joined().includes(NEWLINE)) await this.#more();
    const line = await this.readBytes(this.#joined().indexOf(NEWLINE) + 1);
    return line.toString('utf8', 0, line.length - 1);
  }

  async readBytes(count: number): Promise<Buffer> {
    while (this.#bufferedBytes < count) await this.#more();

    const buffered = this.#joined();
    this.#bufferedBytes -= count;
    this.#chunks = this.#bufferedBytes > 0 ? [buffered.subarray(count)] : [];
    return buffered.subarray(0, count);
  }

  /** An idle coprocess does not keep a command from exiting. */
  keepNodeAlive(keep: boolean): void {
    const { stdin, stdout, stderr } = this.#child;
    const pipes = [stdin, stdout, stderr].filter((pipe) => pipe instanceof Socket);

    for (const handle of [this.#child, ...pipes]) {
      if (keep) handle.ref();
      else handle.unref();
    }
  }

  /** Closes git's input, and sends no signal, so that git finishes what it has read and removes its locks. */
  end(): Promise<void> {
    this.#fail(new GitError('git was told to end before it had answered.'));
    this.keepNodeAlive(true);
    this.#child.stdin.end();
    this.#child.stdout.destroy();
    return this.#ended;
  }

  #fail(error: Error): void {
    this.#failure ??= error;
    this.#wake?.();
  }

  #joined(): Buffer {
    const joined = (this.#chunks.length === 1 ? this.#chunks[0] : undefined) ?? Buffer.concat(this.#chunks);
    this.#chunks = joined.length > 0 ? [joined] : [];
    return joined;
  }

  #more(): Promise<void> {
    if (this.#failure) return Promise.reject(this.#failure);
    return new Promise((resolve) => (this.#wake = resolve));
  }
}
