/** What some processes, and all that descend from them, use. */
import { readFileSync } from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';
import { processTree } from '../spec/support/processes.ts';

const SAMPLE_INTERVAL_MS = 1000;
const QUIET_MS = 2000;
const QUIET_SHARE = 0.12;

export interface Reading {
  wallMs: number;
  cpuMs: number;
  peakMb: number;
}

export class Meter {
  readonly #roots: number[];

  constructor(...roots: number[]) {
    this.#roots = roots;
  }

  get cpuMs(): number {
    return sum(processTree(...this.#roots).map(({ cpuMs }) => cpuMs));
  }

  /** Leaves out the processes that have ended, and all that runs in a sandbox. */
  get servicesCpuMs(): number {
    const tree = processTree(...this.#roots);
    const jobs = processTree(...tree.filter(({ name }) => name === 'bwrap').map(({ pid }) => pid));
    return sum(
      tree.filter(({ pid }) => !jobs.some((job) => job.pid === pid)).map(({ ownCpuMs }) => ownCpuMs),
    );
  }

  get runsJobs(): boolean {
    return processTree(...this.#roots).some(({ name }) => name === 'bwrap');
  }

  /** A page that several processes share counts once. */
  get memoryMb(): number {
    return sum(processTree(...this.#roots).map(({ pid }) => proportionalMb(pid)));
  }

  /** The function that it returns stops the clock. */
  start(): () => Reading {
    let peakMb = 0;
    const sample = () => (peakMb = Math.max(peakMb, this.memoryMb));
    const sampling = setInterval(sample, SAMPLE_INTERVAL_MS).unref();
    const [cpuMs, startMs] = [this.cpuMs, performance.now()];

    return () => {
      clearInterval(sampling);
      return { wallMs: performance.now() - startMs, cpuMs: this.cpuMs - cpuMs, peakMb: sample() };
    };
  }

  /** Waits until they have next to nothing to do. It gives what `read` gave when the quiet began. */
  async untilQuiet<Value>(read: () => Value = () => undefined): Promise<Value> {
    const history = [];

    for (;;) {
      history.push({ atMs: performance.now(), cpuMs: this.servicesCpuMs, allMs: this.cpuMs, value: read() });
      const now = history.at(-1);
      const then = history.findLast(({ atMs }) => now.atMs - atMs >= QUIET_MS);
      const isQuiet =
        then && now.cpuMs - then.cpuMs < QUIET_SHARE * QUIET_MS && now.allMs - then.allMs < 0.4 * QUIET_MS;
      if (isQuiet) return history[history.indexOf(then) + 1].value;
      await delay(250);
    }
  }
}

function sum(values: number[]): number {
  return values.reduce((total, value) => total + value, 0);
}

function proportionalMb(pid: number): number {
  try {
    return Number(/^Pss:\s*(\d+)/m.exec(readFileSync(`/proc/${pid}/smaps_rollup`, 'utf8'))?.[1] ?? 0) / 1024;
  } catch {
    return 0;
  }
}
