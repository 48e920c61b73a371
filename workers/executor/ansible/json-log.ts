/**
 * Writes `job-output.json`: every task's result, in the form that Zuul's tools read. It is valid after each playbook.
 */
import { closeSync, openSync, writeSync } from 'node:fs';
import { join } from 'node:path';

import type { JsonObject } from '../../../model/values/json.ts';
import { JSON_OUTPUT_FILE } from '../logs/job-output.ts';

const ENDING = '\n]\n';

export class JsonLog {
  /** The files are opened before any step runs, so that no job can have put a link in their place. */
  readonly #files: number[];
  #position = 0;

  constructor(folders: readonly string[]) {
    this.#files = folders.map((folder) => openSync(join(folder, JSON_OUTPUT_FILE), 'w'));
    this.#write('[');
  }

  get bytes(): number {
    return this.#position;
  }

  add(playbook: JsonObject): void {
    this.#write(`${this.#position > 1 ? ',' : ''}\n${JSON.stringify(playbook)}`);
  }

  close(): void {
    for (const file of this.#files.splice(0)) closeSync(file);
  }

  #write(text: string): void {
    for (const file of this.#files) writeSync(file, text + ENDING, this.#position);
    this.#position += Buffer.byteLength(text);
  }
}
