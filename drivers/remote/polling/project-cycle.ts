import type { ProjectReads } from './project-reads.ts';

/** Goes through a connection's projects at an interval. A poll that ends in the middle leaves the rest to the next. */
export class Rounds {
  readonly #intervalMs: number;
  readonly #reads: ProjectReads;
  #left: string[] = [];
  #dueAtMs = 0;

  constructor(intervalMs: number, reads: ProjectReads) {
    this.#intervalMs = intervalMs;
    this.#reads = reads;
  }

  /** Resolves to how long there is nothing to do. A project that fails is visited again before its next round. */
  async run(
    projects: readonly string[],
    visit: (project: string) => Promise<void>,
    signal: AbortSignal,
  ): Promise<number> {
    this.#reads.keepOnly(projects);

    if (this.#left.length === 0 && Date.now() >= this.#dueAtMs) {
      this.#left = [...projects];
      this.#dueAtMs = Date.now() + this.#intervalMs;
    }
    const wanted = new Set(projects);
    this.#left = [...new Set([...this.#left, ...this.#reads.due()])].filter((project) => wanted.has(project));

    for (let [project] = this.#left; project !== undefined; [project] = this.#left) {
      signal.throwIfAborted();
      await this.#reads.read(project, visit.bind(undefined, project), signal);
      this.#left.shift();
    }
    return Math.min(Math.max(0, this.#dueAtMs - Date.now()), this.#reads.restMs());
  }
}
