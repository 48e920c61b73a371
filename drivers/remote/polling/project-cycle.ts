import type { ProjectReads } from './project-reads.ts';

/** Visits a connection's projects at an interval. A poll that ends in mid-cycle leaves the rest to the next poll. */
export class ProjectCycle {
  readonly #intervalMs: number;
  readonly #reads: ProjectReads;
  #remaining: string[] = [];
  #dueAtMs = 0;

  constructor(intervalMs: number, reads: ProjectReads) {
    this.#intervalMs = intervalMs;
    this.#reads = reads;
  }

  /** Returns the time until more work is due. A project that fails is retried without waiting for the next cycle. */
  async run(
    projects: readonly string[],
    visit: (project: string) => Promise<void>,
    signal: AbortSignal,
  ): Promise<number> {
    this.#reads.keepOnly(projects);

    if (this.#remaining.length === 0 && Date.now() >= this.#dueAtMs) {
      this.#remaining = [...projects];
      this.#dueAtMs = Date.now() + this.#intervalMs;
    }
    const wanted = new Set(projects);
    this.#remaining = [...new Set([...this.#remaining, ...this.#reads.due()])].filter((project) =>
      wanted.has(project),
    );

    for (let [project] = this.#remaining; project !== undefined; [project] = this.#remaining) {
      signal.throwIfAborted();
      await this.#reads.read(project, visit.bind(undefined, project), signal);
      this.#remaining.shift();
    }
    return Math.min(Math.max(0, this.#dueAtMs - Date.now()), this.#reads.restMs());
  }
}
