/** A small file system of a test's own, which it can fill or take away. Mounting one needs root. */
import { execFileSync } from 'node:child_process';
import { closeSync, ftruncateSync, fstatSync, mkdirSync, openSync, statfsSync, writeSync } from 'node:fs';
import { join } from 'node:path';

const PAGE_BYTES = 4096;
/** It takes only as much memory as its files. */
const SIZE = '8g';
/** What others may write while it is being shrunk. */
const MARGIN_PAGES = 2048;

export class Disk {
  readonly path: string;
  /** It stays mounted here too, so that it can come back. */
  readonly #spare: string;
  readonly #ballast: number;
  #isMounted = false;

  constructor(path: string) {
    [this.path, this.#spare] = [path, `${path}.disk`];
    for (const folder of [path, this.#spare]) mkdirSync(folder, { recursive: true });

    execFileSync('mount', ['-t', 'tmpfs', '-o', `size=${SIZE}`, 'tmpfs', this.#spare]);
    mkdirSync(join(this.#spare, 'files'));
    this.#ballast = openSync(join(this.#spare, 'ballast'), 'a');
    this.mount();
  }

  mount(): void {
    execFileSync('mount', ['--bind', join(this.#spare, 'files'), this.path]);
    this.#isMounted = true;
  }

  /** Leaves an empty folder. */
  unmount(): void {
    if (this.#isMounted) execFileSync('umount', ['--lazy', this.path]);
    this.#isMounted = false;
  }

  /** Leaves so many pages free. Each new file with content takes at least one. */
  fill(freePages = 0): void {
    const { blocks, bfree } = statfsSync(this.#spare);
    this.#resize(String((blocks - bfree + MARGIN_PAGES) * PAGE_BYTES));

    const chunk = Buffer.alloc(256 * PAGE_BYTES);
    try {
      for (;;) writeSync(this.#ballast, chunk);
    } catch (error) {
      if (error.code !== 'ENOSPC') throw error;
    }
    ftruncateSync(this.#ballast, Math.max(0, fstatSync(this.#ballast).size - freePages * PAGE_BYTES));
  }

  free(): void {
    this.#resize(SIZE);
    ftruncateSync(this.#ballast, 0);
  }

  remove(): void {
    closeSync(this.#ballast);
    this.unmount();
    execFileSync('umount', ['--lazy', this.#spare]);
  }

  #resize(size: string): void {
    execFileSync('mount', ['-o', `remount,size=${size}`, this.#spare]);
  }
}
