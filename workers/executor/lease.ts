/**
 * The pool gives up on a silent executor, and hands its builds' semaphores to others. A build that holds a semaphore
 * must have ended by then, even if its node is cut off or suspended and can do nothing about it.
 */
import { spawn, type ChildProcess } from 'node:child_process';

import { KILL_MARKED } from './processes/step-process.ts';

/** This script reads a number of seconds to wait, over and over. If one runs out, it kills the build's processes. */
const WATCHDOG = `
command -v timeout || exit
left=$2
while left=$(timeout "$left" sh -c 'read -r more && echo "$more"'); do :; done
${KILL_MARKED}
`;

/** The time, by `performance.now`, until which the pool is sure not to give up on this executor. */
export class ExecutorLease {
  readonly #listeners = new Set<() => void>();
  #endMs = 0;

  get leftMs(): number {
    return this.#endMs - performance.now();
  }

  extend(endMs: number): void {
    this.#endMs = endMs;
    for (const onExtended of this.#listeners) onExtended();
  }

  watch(onExtended: () => void): () => void {
    this.#listeners.add(onExtended);
    return () => this.#listeners.delete(onExtended);
  }
}

/** Ends a build when the lease expires. A process of its own does that even if the node is suspended. */
export class LeaseWatchdog {
  readonly #onExpired: () => void;
  readonly #script: ChildProcess;
  readonly #unwatch: () => void;
  #endMs: number;
  #timer: NodeJS.Timeout | undefined;

  constructor(lease: ExecutorLease, mark: string, onExpired: () => void) {
    // The script waits a second longer than the node, so that the node knows why the processes have ended.
    const seconds = (): string => String(Math.max(0, Math.ceil(lease.leftMs / 1000)) + 1);

    this.#onExpired = onExpired;
    this.#endMs = performance.now() + lease.leftMs;
    this.#script = spawn('/bin/sh', ['-c', WATCHDOG, 'sluice-tether', mark, seconds()], {
      detached: true,
      stdio: ['pipe', 'ignore', 'ignore'],
    });
    this.#script.on('error', onExpired).stdin?.on('error', () => undefined);

    this.#unwatch = lease.watch(() => {
      if (this.check()) return;
      this.#endMs = performance.now() + lease.leftMs;
      this.#script.stdin?.write(`${seconds()}\n`);
    });
    this.check();
  }

  /** Returns true if the lease has expired. A node that wakes may see a step end before its timers run, so it asks. */
  check(): boolean {
    const leftMs = this.#endMs - performance.now();
    clearTimeout(this.#timer);

    if (leftMs > 0) this.#timer = setTimeout(() => this.check(), leftMs);
    else this.#onExpired();
    return leftMs <= 0;
  }

  /** Call this only after the build's processes have ended, since the script's last act is to kill them. */
  release(): void {
    this.#unwatch();
    clearTimeout(this.#timer);
    this.#script.stdin?.destroy();
  }
}
