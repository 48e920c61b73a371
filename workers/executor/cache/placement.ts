/** Moves an unpacked entry into the build's home folder, and out again. Processes of the job may be at work there. */
import { chmod, mkdir, readdir, rename } from 'node:fs/promises';
import { join } from 'node:path';

import { rawNameOf } from '../../../git/objects/tree.ts';
import { atPath, bytesOf, inFolder, statsOf, type RawPath } from './held-folder.ts';
import { isWithin } from './paths.ts';

export class Placement {
  /** The entry is unpacked here, where no step can reach. */
  readonly unpacked: string;
  readonly #removed: string;
  readonly #home: RawPath;
  readonly #paths: readonly RawPath[];
  /** What has been moved in, relative to the home folder. */
  readonly #placed: RawPath[] = [];

  /** `folder` must be on the same file system as `home`, and `paths` are relative to `home`. */
  constructor(folder: string, home: string, paths: readonly string[]) {
    this.unpacked = join(folder, 'unpacked');
    this.#removed = join(folder, 'removed');
    this.#home = rawNameOf(home);
    this.#paths = paths.map(rawNameOf);
  }

  get isEmpty(): boolean {
    return this.#placed.length === 0;
  }

  /** Whatever is in the workspace already stays as it is, such as the files of the checkout. */
  async moveIn(): Promise<void> {
    await inFolder(this.#home, (home) => this.#merge(rawNameOf(this.unpacked), home, ''));
  }

  async moveOut(): Promise<void> {
    await mkdir(this.#removed, { recursive: true });

    for (const [index, path] of this.#placed.splice(0).entries()) {
      await atPath(this.#home, path, async (held) => {
        if (await statsOf(held)) await move(held, `${rawNameOf(this.#removed)}/${index}`);
      });
    }
  }

  async #merge(from: RawPath, into: RawPath, prefix: RawPath): Promise<void> {
    await makeWritable(from);

    for (const name of await readdir(bytesOf(from), 'latin1')) {
      const [source, target, path] = [`${from}/${name}`, `${into}/${name}`, prefix + name];
      const isCached = this.#paths.some((cached) => isWithin(path, cached));
      if (!isCached && !this.#paths.some((cached) => isWithin(cached, path))) continue;

      const isFree = !(await statsOf(target));
      if (isFree && isCached) {
        await move(source, target);
        this.#placed.push(path);
      } else if ((await statsOf(source))?.isDirectory()) {
        if (isFree) await mkdir(bytesOf(target));
        await inFolder(target, (held) => this.#merge(source, held, `${path}/`));
      }
    }
  }
}

async function move(from: RawPath, to: RawPath): Promise<void> {
  await makeWritable(from);
  await rename(bytesOf(from), bytesOf(to));
}

/** Only a folder that can be written to can be moved or emptied, and Go's tools leave theirs read-only. */
async function makeWritable(path: RawPath): Promise<void> {
  const stats = await statsOf(path);
  if (stats?.isDirectory() && (stats.mode & 0o200) === 0)
    await inFolder(path, (held) => chmod(bytesOf(held), (stats.mode & 0o777) | 0o200));
}
