import { readdirSync, statSync, type PathLike } from 'node:fs';
import { join } from 'node:path';

import { Unavailable } from '../../model/faults/failure.ts';
import { readIfThere, unlessAbsent } from '../files.ts';
import { isObjectId } from '../objects/object.ts';
import { decodeName, isRefName, refPath } from './names.ts';
import { PackedRefs } from './packed-refs.ts';

export const BRANCHES = 'refs/heads/';
export const TAGS = 'refs/tags/';
export const LOCK = '.lock';

const MAX_SYMBOLIC_DEPTH = 5;

/** A power cut can leave a ref's file empty. The ref is then unknown, and not gone. */
class DamagedRefError extends Unavailable {}

/**
 * Reads refs from their files, as they are at this moment. A loose ref is always read before the packed ones: git packs
 * before it prunes, so in that order a ref is never missed.
 *
 * isomorphic-git's refs are UTF-8 text and asynchronous, while names here are bytes, and callers read synchronously.
 */
export class RefReader {
  /** The absolute path of the folder with the repository's objects and refs. */
  readonly gitDir: string;
  readonly #packed: PackedRefs;

  constructor(gitDir: string) {
    this.gitDir = gitDir;
    this.#packed = new PackedRefs(join(gitDir, 'packed-refs'));
  }

  /**
   * Returns the id under a full name such as `refs/heads/main`, and throws if the ref's file is damaged. An annotated
   * tag is not peeled. `depth` counts the symbolic refs that have led here.
   */
  ref(name: string, depth = 0): string | undefined {
    if (!isRefName(name) || depth > MAX_SYMBOLIC_DEPTH) return undefined;

    const text = readRefFile(refPath(this.gitDir, name));
    if (text === undefined) return this.#packed.get(name);
    if (symbolicTarget(text) !== undefined || isObjectId(text.trimEnd())) return this.follow(text, depth);

    throw new DamagedRefError(
      `The file of ${name} in ${this.gitDir} is damaged. Write the right commit's id into it, or remove it.`,
    );
  }

  /** Like `ref`, but returns undefined for a ref whose file is damaged. */
  intactRef(name: string): string | undefined {
    try {
      return this.ref(name);
    } catch (error) {
      if (error instanceof DamagedRefError) return undefined;
      throw error;
    }
  }

  /** Throws if the file of some ref under the folder is damaged. */
  assertIntact(folder: string): void {
    for (const name of this.#looseNames(folder)) this.ref(name);
  }

  /** Returns the id that the text of a ref's file leads to. */
  protected follow(text: string, depth = 0): string | undefined {
    const target = symbolicTarget(text);
    if (target !== undefined) return this.ref(target, depth + 1);

    const id = text.trimEnd();
    return isObjectId(id) ? id : undefined;
  }

  /** Lists the refs under a folder one by one, for a caller that must not hold up the event loop. */
  *eachRef(folder: string): Generator<[name: string, id: string]> {
    const loose = new Set<string>();

    for (const name of this.#looseNames(folder)) {
      loose.add(name);
      const id = this.intactRef(name);
      if (id !== undefined) yield [name, id];
    }
    for (const [name, id] of this.#packed.startingWith(folder)) {
      if (!loose.has(name)) yield [name, id];
    }
  }

  /** Returns the age of the ref's lock file, if some git is in the middle of changing the ref. */
  lockAgeMs(name: string): number | undefined {
    const stats = unlessAbsent(() => statSync(refPath(this.gitDir, name + LOCK), { throwIfNoEntry: false }));
    return stats && Math.abs(Date.now() - stats.mtimeMs);
  }

  /** Returns the ref under the folder that some git has begun to set to this id, if there is one. */
  pendingRefTo(folder: string, id: string): string | undefined {
    const locks = [...this.#looseNames(folder)].filter((name) => name.endsWith(LOCK));
    const lock = locks.find((name) => readRefFile(refPath(this.gitDir, name))?.trimEnd() === id);
    return lock?.slice(0, -LOCK.length);
  }

  *#looseNames(folder: string): Generator<string> {
    for (const { name, isFolder } of listRefFolder(this.gitDir, folder)) {
      if (isFolder) yield* this.#looseNames(`${folder}${name}/`);
      else yield folder + name;
    }
  }
}

export function listRefFolder(gitDir: string, folder: string): { name: string; isFolder: boolean }[] {
  const options = { withFileTypes: true, encoding: 'buffer' } as const;
  const entries = unlessAbsent(() => readdirSync(refPath(gitDir, folder), options)) ?? [];
  return entries.map((entry) => ({ name: decodeName(entry.name), isFolder: entry.isDirectory() }));
}

export function readRefFile(path: PathLike): string | undefined {
  const bytes = readIfThere(path);
  return bytes && decodeName(bytes);
}

export function symbolicTarget(text: string): string | undefined {
  return /^ref: *([^\r\n]+)/.exec(text)?.[1];
}
