/** Keeps track of the projects that a polling driver has read, so that one which fails holds up no other. */
import { failureOf } from '../../../model/faults/failure.ts';
import { RetryPolicy } from '../../../model/faults/retry-policy.ts';
import type { Wait } from '../../../model/faults/wait.ts';
import type { DeferralOptions } from './deferred-tasks.ts';
import { isAbort } from '../requests/link.ts';

/** A project is tried for as long as a tenant has it, which for a misspelt one is long. */
const retryPolicy = new RetryPolicy({ maxDelayMs: 60_000 });

interface Failing {
  readonly reason: string;
  readonly failures: number;
  readonly sinceMs: number;
  readonly dueMs: number;
}

/** It is in memory alone, since a new process reads every project anyway. */
export class ProjectReads {
  readonly #options: DeferralOptions;
  readonly #read = new Set<string>();
  readonly #failing = new Map<string, Failing>();

  constructor(options: DeferralOptions) {
    this.#options = options;
  }

  /** Throws only if the signal aborts before the project is read. */
  async read(project: string, work: () => Promise<void>, signal: AbortSignal): Promise<void> {
    const { link } = this.#options;
    try {
      await link.persist({ name: 'poll', project }, work, signal);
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

  /** The failing projects that are to be tried again now. */
  due(): string[] {
    return [...this.#failing].filter(([, { dueMs }]) => dueMs <= Date.now()).map(([project]) => project);
  }

  /** How long until one is due. */
  restMs(): number {
    return Math.max(0, Math.min(...[...this.#failing.values()].map(({ dueMs }) => dueMs - Date.now())));
  }

  /** For `News.unread`. */
  unreadAmong(projects: readonly string[]): string[] {
    return projects.filter((project) => !this.#read.has(project));
  }

  waits(): Wait[] {
    return [...this.#failing].map(([project, { reason, sinceMs }]) => ({
      what: `Reading ${project}`,
      why: reason,
      state: 'waiting',
      sinceMs,
      connection: this.#options.connection,
      project,
    }));
  }

  #noteFailure(project: string, reason: string): void {
    const before = this.#failing.get(project);
    if (!before) this.#options.log.warn(`${project} cannot be read, and will be tried again. ${reason}`);

    const failures = (before?.failures ?? 0) + 1;
    const dueMs = Date.now() + retryPolicy.delayMs(failures);
    this.#failing.set(project, { reason, failures, sinceMs: before?.sinceMs ?? Date.now(), dueMs });
  }
}
