import { existsSync } from 'node:fs';
import { join } from 'node:path';

import { listFolder, readText } from './files.ts';
import { isObjectId } from './object.ts';
import { PackedRefs } from './packed-refs.ts';

export const BRANCHES = 'refs/heads/';
export const TAGS = 'refs/tags/';

const MAX_SYMBOLIC_DEPTH = 5;
// eslint-disable-next-line no-control-regex -- git forbids control characters
const FORBIDDEN = /[\x00-\x20\x7f~^:?*[\\]|\.\.|@\{|\/\/|\/\.|\.lock(\/|$)|[./]$/;

/** Whether git allows this as the full name of a ref. */
export function isRefName(name: string): boolean {
  return name.startsWith('refs/') && !FORBIDDEN.test(name);
}

/**
 * Reads refs from their files, as they are at this moment. A loose ref is always read before the packed
 * ones: git packs before it prunes, so in that order a ref is never missed.
 */
export class RefReader {
  readonly #gitDir: string;
  readonly #packed: PackedRefs;

  constructor(gitDir: string) {
    this.#gitDir = gitDir;
    this.#packed = new PackedRefs(join(gitDir, 'packed-refs'));
  }

  get(name: string, depth = 0): string | undefined {
    if (!isRefName(name) || depth > MAX_SYMBOLIC_DEPTH) return undefined;

    const text = readText(`${this.#gitDir}/${name}`);
    return text === undefined ? this.#packed.get(name) : this.follow(text, depth);
  }

  /** The id that the text of a ref's file leads to. */
  follow(text: string, depth = 0): string | undefined {
    const target = symbolicTarget(text);
    if (target !== undefined) return this.get(target, depth + 1);

    const id = text.trimEnd();
    return isObjectId(id) ? id : undefined;
  }

  *list(folder: string, onNotUtf8?: (name: string) => void): Generator<[name: string, id: string]> {
    const loose = new Set<string>();

    for (const name of this.#looseNames(folder)) {
      loose.add(name);
      const id = this.get(name);
      if (!isUtf8(name)) onNotUtf8?.(name);
      else if (id !== undefined) yield [name, id];
    }
    for (const [name, id] of this.#packed.startingWith(folder)) {
      if (!isUtf8(name)) onNotUtf8?.(name);
      else if (!loose.has(name)) yield [name, id];
    }
  }

  /** Whether some git is in the middle of changing the ref. */
  isLocked(name: string): boolean {
    return existsSync(`${this.#gitDir}/${name}.lock`);
  }

  *#looseNames(folder: string): Generator<string> {
    for (const entry of listFolder(`${this.#gitDir}/${folder}`)) {
      const name = folder + entry.name;
      if (entry.isDirectory() && isUtf8(name)) yield* this.#looseNames(`${name}/`);
      else yield name;
    }
  }
}

export function symbolicTarget(text: string): string | undefined {
  return /^ref: *([^\r\n]+)/.exec(text)?.[1];
}

/** Node puts U+FFFD in place of the bytes that it could not decode. */
export function isUtf8(name: string): boolean {
  return !name.includes('\uFFFD');
}
