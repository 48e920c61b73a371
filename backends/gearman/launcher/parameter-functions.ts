/** Runs parameter functions in a Python process, which lives until their files change. */
import { spawn, type ChildProcessByStdio } from 'node:child_process';
import { readdirSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { createInterface } from 'node:readline';
import type { Readable, Writable } from 'node:stream';
import { fileURLToPath } from 'node:url';
import type { Logger } from 'pino';
import { z } from 'zod';

import { messageOf, UserError } from '../../../model/faults/errors.ts';
import type { JsonObject } from '../../../model/values/json.ts';

const HELPER = fileURLToPath(new URL('python/parameters.py', import.meta.url));
const ANSWER_WITHIN_MS = 60_000;

const answerSchema = z.union([
  z.object({ error: z.string() }),
  z.object({ parameters: z.record(z.string(), z.json()) }),
]);

/** The caller must make one call at a time. */
export class ParameterFunctions {
  readonly #python: string;
  readonly #log: Logger;
  #helper: Helper | undefined;
  #stamp: string | undefined;

  constructor(python: string, log: Logger) {
    this.#python = python;
    this.#log = log;
  }

  /** Resolves to the parameters as the function has left them. */
  async call(name: string, includes: readonly string[], given: JsonObject): Promise<JsonObject> {
    try {
      return await (await this.#helperFor(includes)).ask({ ...given, function: name });
    } catch (error) {
      throw new UserError(`The parameter function ${name} failed: ${messageOf(error)}`);
    }
  }

  close(): void {
    this.#helper?.close();
  }

  /** Files that no longer load leave the running ones in place, as a broken layout does. */
  async #helperFor(includes: readonly string[]): Promise<Helper> {
    const [running, stamp] = [this.#helper?.isAlive ? this.#helper : undefined, stampOf(includes)];
    if (running && stamp === this.#stamp) return running;
    this.#stamp = stamp;

    const fresh = new Helper(this.#python, includes);
    try {
      await fresh.ask();
    } catch (error) {
      fresh.close();
      if (!running) throw error;
      const text = 'The parameter functions stay as they are, since their files do not load.';
      this.#log.error({ reason: messageOf(error) }, text);
      return running;
    }
    running?.close();
    return (this.#helper = fresh);
  }
}

/** Functions often read modules and data that lie beside them, so those count too. */
function stampOf(includes: readonly string[]): string {
  const files = [...new Set(includes.map((path) => dirname(path)))].flatMap((folder) => {
    const isThere = statSync(folder, { throwIfNoEntry: false })?.isDirectory();
    return (isThere ? readdirSync(folder) : [])
      .filter((name) => /\.(py|ya?ml|json)$/.test(name))
      .map((name) => join(folder, name));
  });
  return JSON.stringify(
    [...includes, ...files].map((path) => [path, statSync(path, { throwIfNoEntry: false })?.ctimeMs]),
  );
}

class Helper {
  readonly #child: ChildProcessByStdio<Writable, Readable, null>;
  readonly #lines: AsyncIterator<string>;
  #fault = 'Python has ended.';
  isAlive = true;

  constructor(python: string, includes: readonly string[]) {
    // Python ends by itself when its input does, so it never outlives the node.
    this.#child = spawn(python, ['-B', HELPER, ...includes], { stdio: ['pipe', 'pipe', 'ignore'] });
    this.#child.on('error', (error) => {
      this.#fault = `${python} cannot be run (${error.message}). Set [gearman] python.`;
    });
    this.#child.on('close', () => (this.isAlive = false));
    this.#child.stdin.on('error', () => undefined);
    this.#lines = createInterface({ input: this.#child.stdout })[Symbol.asyncIterator]();
  }

  /** Without a request, this waits for the files to load. */
  async ask(request?: JsonObject): Promise<JsonObject> {
    const limit = setTimeout(() => {
      this.#fault = `It took more than ${ANSWER_WITHIN_MS / 1000} s.`;
      this.close();
    }, ANSWER_WITHIN_MS);

    if (request) this.#child.stdin.write(`${JSON.stringify(request)}\n`);
    const line = await this.#lines.next().finally(() => clearTimeout(limit));
    if (line.done) {
      this.close();
      throw new Error(this.#fault);
    }

    const answer = answerSchema.parse(JSON.parse(line.value));
    if ('error' in answer) throw new Error(answer.error);
    return answer.parameters;
  }

  close(): void {
    this.isAlive = false;
    this.#child.kill('SIGKILL');
  }
}
