/** Reads what a step wrote to `SLUICE_RETURN`. */
import { closeSync, constants, fstatSync, openSync, readSync, rmSync } from 'node:fs';

import { z } from 'zod';

import { codeOf, messageOf, UserError } from '../../model/errors.ts';
import type { Json, JsonObject } from '../../model/json.ts';
import { artifactsOf, mergeDeep, warningsOf } from '../../model/returned.ts';

const MAX_DEPTH = 32;

const artifact = z.looseObject({
  name: z.string(),
  url: z.string(),
  metadata: z.looseObject({}).optional(),
});

const directives = z.looseObject({
  child_jobs: z.array(z.string()).optional(),
  artifacts: z.array(artifact).optional(),
  warnings: z.array(z.string()).optional(),
  pause: z.boolean().optional(),
  retry: z.boolean().optional(),
  log_url: z.url({ protocol: /^https?$/ }).optional(),
});

const schema = z.looseObject({ zuul: directives.optional() });

export type Directives = z.output<typeof directives>;

/** All that a job's steps have returned so far. */
export class Returned {
  readonly #path: string;
  readonly #maxBytes: number;
  data: JsonObject | undefined;

  constructor(path: string, maxBytes: number) {
    this.#path = path;
    this.#maxBytes = maxBytes;
  }

  /** What lies under `zuul`. */
  get directives(): Directives {
    return (this.data?.zuul ?? {}) as Directives;
  }

  /** Adds the file to the data and removes it, so each step begins with none. A bad one is a `UserError`. */
  collect(): void {
    try {
      const text = this.#read();
      if (text.trim() === '') return;

      const data = combine(this.data ?? {}, parse(text));
      if (Buffer.byteLength(JSON.stringify(data)) > this.#maxBytes) throw this.#tooLarge();
      this.data = data;
    } finally {
      rmSync(this.#path, { force: true, recursive: true });
    }
  }

  #read(): string {
    let file: number | undefined;
    try {
      // A link could lead to a file that the job may not read, and a named pipe would block.
      file = openSync(this.#path, constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK);
      const stats = fstatSync(file);
      if (!stats.isFile()) throw invalid('is not a regular file. Write a JSON object to it');
      if (stats.size > this.#maxBytes) throw this.#tooLarge();

      const bytes = Buffer.alloc(stats.size);
      return bytes.toString('utf8', 0, readSync(file, bytes));
    } catch (error) {
      if (error instanceof UserError) throw error;
      if (codeOf(error) === 'ENOENT') return '';
      throw invalid(`cannot be read (${codeOf(error) ?? messageOf(error)}). Make it a regular file`);
    } finally {
      if (file !== undefined) closeSync(file);
    }
  }

  #tooLarge(): UserError {
    return invalid(
      `holds more than ${this.#maxBytes} bytes. Put large data in $SLUICE_LOGS, and return its name`,
    );
  }
}

function parse(text: string): JsonObject {
  let value: Json;
  try {
    value = JSON.parse(text) as Json;
  } catch (error) {
    throw invalid(`is not JSON (${messageOf(error)}). Write one JSON object to it`);
  }
  if (isDeeperThan(MAX_DEPTH, value)) throw invalid(`is nested more than ${MAX_DEPTH} deep. Flatten it`);

  const [issue] = schema.safeParse(value).error?.issues ?? [];
  if (issue) throw invalid(`has a wrong value at ${issue.path.join('.') || 'the top'}. ${issue.message}`);
  return value as JsonObject;
}

/** Later values win, but artifacts and warnings add up. */
function combine(earlier: JsonObject, later: JsonObject): JsonObject {
  const lists = Object.entries({
    artifacts: [...artifactsOf(earlier), ...artifactsOf(later)],
    warnings: [...warningsOf(earlier), ...warningsOf(later)],
  }).filter(([, list]) => list.length > 0);

  const merged = mergeDeep(earlier, later);
  return lists.length > 0 ? mergeDeep(merged, { zuul: Object.fromEntries(lists) }) : merged;
}

function isDeeperThan(depth: number, value: Json): boolean {
  if (typeof value !== 'object' || value === null) return false;
  return depth === 0 || Object.values(value).some((inner) => isDeeperThan(depth - 1, inner));
}

function invalid(fault: string): UserError {
  return new UserError(`The file $SLUICE_RETURN ${fault}.`);
}
