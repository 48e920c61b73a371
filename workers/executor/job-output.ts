import { closeSync, mkdirSync, openSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

export const OUTPUT_FILE = 'job-output.txt';

/** The end of a step's output usually says why it failed, so this much of it is kept past the limit. */
const TAIL_BYTES = 32 * 1024;
const NEWLINE = 0x0a;

/** A build's `job-output.txt`, which can be read while it grows. */
export class JobOutput {
  readonly #onFault: (error: unknown) => void;
  readonly #maxBytes: number;
  #file: number | undefined;
  #atLineStart = true;
  #outputBytes = 0;
  #tail: Buffer = Buffer.alloc(0);
  #skippedBytes = 0;

  /** The size of the file. */
  bytes = 0;

  constructor(folder: string, maxBytes: number, onFault: (error: unknown) => void) {
    mkdirSync(folder, { recursive: true });
    this.#file = openSync(join(folder, OUTPUT_FILE), 'w');
    this.#maxBytes = maxBytes;
    this.#onFault = onFault;
  }

  /** Adds what the job wrote, byte for byte. */
  write(bytes: Buffer): void {
    const room = Math.max(0, this.#maxBytes - this.#outputBytes);
    this.#outputBytes += bytes.length;
    this.#append(bytes.subarray(0, room));
    if (bytes.length <= room) return;

    const excess = Buffer.concat([this.#tail, bytes.subarray(room)]);
    this.#tail = excess.subarray(-TAIL_BYTES);
    this.#skippedBytes += excess.length - this.#tail.length;
  }

  /** Adds a line of the executor's own. */
  say(text: string): void {
    this.#flushTail();
    this.#appendLine(text);
  }

  close(): void {
    this.#flushTail();
    this.#closeFile();
  }

  #flushTail(): void {
    if (this.#skippedBytes > 0) {
      this.#appendLine(
        `The output is over its limit of ${this.#maxBytes} bytes, and ${this.#skippedBytes} are left out here. ` +
          'Print less, or write to a compressed file in $SLUICE_LOGS.',
      );
    }
    this.#append(this.#tail);
    this.#tail = Buffer.alloc(0);
    this.#skippedBytes = 0;
  }

  #appendLine(text: string): void {
    this.#append(
      Buffer.from(`${this.#atLineStart ? '' : '\n'}[sluice ${new Date().toISOString()}] ${text}\n`),
    );
  }

  /** A disk that is full costs the log, and not the build's result. */
  #append(bytes: Buffer): void {
    if (this.#file === undefined || bytes.length === 0) return;
    try {
      writeFileSync(this.#file, bytes);
      this.bytes += bytes.length;
      this.#atLineStart = bytes.at(-1) === NEWLINE;
    } catch (error) {
      this.#closeFile();
      this.#onFault(error);
    }
  }

  #closeFile(): void {
    if (this.#file !== undefined) closeSync(this.#file);
    this.#file = undefined;
  }
}
