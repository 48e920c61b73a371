import { closeSync, copyFileSync, mkdirSync, openSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

export const OUTPUT_FILE = 'job-output.txt';
export const JSON_OUTPUT_FILE = 'job-output.json';

/** The end of a step's output usually says why it failed, so this much of it is kept past the limit. */
const TAIL_BYTES = 32 * 1024;
const NEWLINE = 0x0a;

/** Writes a build's `job-output.txt` or the log of a service, which can be read while it grows. */
export class JobOutput {
  readonly #onFault: (error: unknown) => void;
  readonly #maxBytes: number;
  readonly #files: number[];
  #atLineStart = true;
  #outputBytes = 0;
  #tail: Buffer = Buffer.alloc(0);
  #skippedBytes = 0;

  readonly folder: string;
  /** The number of bytes written to the file so far. */
  bytes = 0;
  /** The size of the other files that the executor has put into the folder. */
  otherBytes = 0;

  constructor(folder: string, maxBytes: number, onFault: (error: unknown) => void, name = OUTPUT_FILE) {
    mkdirSync(folder, { recursive: true });
    this.folder = folder;
    this.#files = [openSync(join(folder, name), 'w')];
    this.#maxBytes = maxBytes;
    this.#onFault = onFault;
  }

  /** Writes a second copy from now on, for the roles that publish logs. Call this before any step has run. */
  copyTo(folder: string): void {
    copyFileSync(join(this.folder, OUTPUT_FILE), join(folder, OUTPUT_FILE));
    this.#files.push(openSync(join(folder, OUTPUT_FILE), 'a'));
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
  note(text: string): void {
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

  /** A full disk cuts the log short, and does not change the build's result. */
  #append(bytes: Buffer): void {
    if (this.#files.length === 0 || bytes.length === 0) return;
    try {
      for (const file of this.#files) writeFileSync(file, bytes);
      this.bytes += bytes.length;
      this.#atLineStart = bytes.at(-1) === NEWLINE;
    } catch (error) {
      this.#closeFile();
      this.#onFault(error);
    }
  }

  #closeFile(): void {
    for (const file of this.#files.splice(0)) closeSync(file);
  }
}
