import type { PollingOptions } from './deferred-tasks.ts';
import { ProjectReads } from './project-reads.ts';

export interface Pace {
  readonly intervalMs: number;
  /** No further project is visited after this time. */
  readonly untilMs: number;
}

/** Visits a connection's projects at an interval. A poll that ends in mid-cycle leaves the rest to the next poll. */
export class ProjectCycle extends ProjectReads {
  readonly #intervalMs: number;
  #remaining: string[] = [];
  #beganAtMs = -Infinity;
  #known = new Set<string>();

  constructor(options: PollingOptions, intervalMs: number) {
    super(options);
    this.#intervalMs = intervalMs;
  }

  /** Returns the time until more work is due. A new project, or one that fails, does not wait for the next cycle. */
  async run(
    projects: readonly string[],
    visit: (project: string) => Promise<void>,
    signal: AbortSignal,
    { intervalMs, untilMs }: Pace = { intervalMs: this.#intervalMs, untilMs: Infinity },
  ): Promise<number> {
    this.keepOnly(projects);

    if (this.#remaining.length === 0 && Date.now() >= this.#beganAtMs + intervalMs) {
      this.#remaining = [...projects];
      this.#beganAtMs = Date.now();
    }
    const added = projects.filter((project) => !this.#known.has(project));
    this.#known = new Set(projects);

    const due = new Set([...this.#remaining, ...added, ...this.due()]);
    this.#remaining = [...due].filter((project) => this.#known.has(project));

    for (let [project] = this.#remaining; project !== undefined; [project] = this.#remaining) {
      signal.throwIfAborted();
      await this.read(project, visit.bind(undefined, project), signal);
      this.#remaining.shift();
      if (this.#remaining.length > 0 && Date.now() >= untilMs) return 0;
    }
    return Math.min(Math.max(0, this.#beganAtMs + intervalMs - Date.now()), this.restMs());
  }
}
