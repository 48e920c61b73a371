import type { PollingOptions } from './deferred-tasks.ts';
import { ProjectReads } from './project-reads.ts';

/** Visits a connection's projects at an interval. A poll that ends in mid-cycle leaves the rest to the next poll. */
export class ProjectCycle extends ProjectReads {
  readonly #intervalMs: number;
  #remaining: string[] = [];
  #dueAtMs = 0;

  constructor(options: PollingOptions, intervalMs: number) {
    super(options);
    this.#intervalMs = intervalMs;
  }

  /** Returns the time until more work is due. A project that fails is retried without waiting for the next cycle. */
  async run(
    projects: readonly string[],
    visit: (project: string) => Promise<void>,
    signal: AbortSignal,
  ): Promise<number> {
    this.keepOnly(projects);

    if (this.#remaining.length === 0 && Date.now() >= this.#dueAtMs) {
      this.#remaining = [...projects];
      this.#dueAtMs = Date.now() + this.#intervalMs;
    }
    const wanted = new Set(projects);
    const due = new Set([...this.#remaining, ...this.due()]);
    this.#remaining = [...due].filter((project) => wanted.has(project));

    for (let [project] = this.#remaining; project !== undefined; [project] = this.#remaining) {
      signal.throwIfAborted();
      await this.read(project, visit.bind(undefined, project), signal);
      this.#remaining.shift();
    }
    return Math.min(Math.max(0, this.#dueAtMs - Date.now()), this.restMs());
  }
}
