/**
 * The pool gives up an executor that has gone silent, and hands its builds' semaphores to others. So a build that
 * holds one must have ended by then, even if its node is cut off or frozen and can do nothing about it.
 */
import { spawn, type ChildProcess } from 'node:child_process';

import { KILL_MARKED } from './processes/step-process.ts';

/** Waits for as many seconds as it was last told, and if it has not been told more by then, ends the build's processes. */
const WATCHDOG = `
command -v timeout || exit
left=$2
while left=$(timeout "$left" sh -c 'read -r more && echo "$more"'); do :; done
${KILL_MARKED}
`;

/** Until when the pool is sure to count on this executor, by `performance.now`. */
export class Lease {
  readonly #tethers = new Set<() => void>();
  #endMs = 0;

  get leftMs(): number {
    return this.#endMs - performance.now();
  }

  extend(endMs: number): void {
    this.#endMs = endMs;
    for (const onExtended of this.#tethers) onExtended();
  }

  watch(onExtended: () => void): () => void {
    this.#tethers.add(onExtended);
    return () => this.#tethers.delete(onExtended);
  }
}

export class Tether {
  readonly #onCut: () => void;
  readonly #watchdog: ChildProcess;
  readonly #unwatch: () => void;
  #endMs: number;
  #timer: NodeJS.Timeout | undefined;

  constructor(lease: Lease, mark: string, onCut: () => void) {
    // A second more, so that the node knows why the processes have ended.
    const seconds = (): string => String(Math.max(0, Math.ceil(lease.leftMs / 1000)) + 1);

    this.#onCut = onCut;
    this.#endMs = performance.now() + lease.leftMs;
    this.#watchdog = spawn('/bin/sh', ['-c', WATCHDOG, 'sluice-tether', mark, seconds()], {
      detached: true,
      stdio: ['pipe', 'ignore', 'ignore'],
    });
    this.#watchdog.on('error', onCut).stdin?.on('error', () => undefined);

    this.#unwatch = lease.watch(() => {
      if (this.check()) return;
      this.#endMs = performance.now() + lease.leftMs;
      this.#watchdog.stdin?.write(`${seconds()}\n`);
    });
    this.check();
  }

  /** Says whether it is cut. A node that wakes may hear of a step's end before its timers run, so it asks. */
  check(): boolean {
    const leftMs = this.#endMs - performance.now();
    clearTimeout(this.#timer);

    if (leftMs > 0) this.#timer = setTimeout(() => this.check(), leftMs);
    else this.#onCut();
    return leftMs <= 0;
  }

  /** Only once the build's processes have ended, since the watchdog's last act is to end them. */
  release(): void {
    this.#unwatch();
    clearTimeout(this.#timer);
    this.#watchdog.stdin?.destroy();
  }
}
