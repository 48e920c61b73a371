/** Tracks which projects a polling driver has read, so that one failing project holds up no other. */
import { failureOf } from '../../../model/faults/failure.ts';
import { RetryPolicy } from '../../../model/faults/retry-policy.ts';
import type { Wait } from '../../../model/faults/wait.ts';
import { isAbort } from '../requests/link.ts';
import type { PollingOptions } from './deferred-tasks.ts';

/** A project is retried for as long as a tenant has it. That is long if its name is misspelt, so tries get rare. */
const retryPolicy = new RetryPolicy({ maxDelayMs: 60_000 });

interface Failing {
  readonly wait: Wait;
  readonly failures: number;
  readonly dueMs: number;
}

/** This state is kept in memory only, since a new process reads every project anyway. */
export class ProjectReads {
  readonly #options: PollingOptions;
  readonly #read = new Set<string>();
  readonly #failing = new Map<string, Failing>();

  constructor(options: PollingOptions) {
    this.#options = options;
  }

  /** Runs `work` and records the result. This throws only if the signal aborts or the connection closes first. */
  async read(project: string, work: () => Promise<void>, signal: AbortSignal): Promise<void> {
    const { link } = this.#options;
    try {
      await link.attemptThroughOutage({ name: 'poll', project }, work, signal);
      this.#failing.delete(project);
      this.#read.add(project);
    } catch (error) {
      if (link.signal.aborted || isAbort(error, signal)) throw error;
      this.#noteFailure(project, failureOf(error).reason);
    }
  }

  /** Forgets the projects that no tenant has any more. */
  keepOnly(projects: readonly string[]): void {
    const wanted = new Set(projects);
    for (const known of [this.#read, this.#failing]) {
      for (const project of known.keys()) if (!wanted.has(project)) known.delete(project);
    }
  }

  /** Returns the failing projects whose next try is due. */
  due(): string[] {
    return [...this.#failing].filter(([, { dueMs }]) => dueMs <= Date.now()).map(([project]) => project);
  }

  /** Returns the time until the next failing project is due. */
  restMs(): number {
    return Math.max(0, Math.min(...[...this.#failing.values()].map(({ dueMs }) => dueMs - Date.now())));
  }

  /** Returns the projects that have never been read successfully, for `News.unread`. */
  unreadAmong(projects: readonly string[]): string[] {
    return projects.filter((project) => !this.#read.has(project));
  }

  waits(): Wait[] {
    return [...this.#failing.values()].map(({ wait }) => wait);
  }

  #noteFailure(project: string, why: string): void {
    const { connection, log } = this.#options;
    const before = this.#failing.get(project);
    if (!before) log.warn(`${project} cannot be read, and will be tried again. ${why}`);

    const failures = (before?.failures ?? 0) + 1;
    const dueMs = Date.now() + retryPolicy.delayMs(failures);
    const sinceMs = before?.wait.sinceMs ?? Date.now();
    const wait: Wait = { what: `Reading ${project}`, why, state: 'waiting', sinceMs, connection, project };
    this.#failing.set(project, { wait, failures, dueMs });
  }
}
