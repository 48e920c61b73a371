/** Goes through a connection's projects at an interval. A poll that ends in the middle leaves the rest to the next. */
export class Rounds {
  readonly #intervalMs: number;
  #left: string[] = [];
  #dueAtMs = 0;

  constructor(intervalMs: number) {
    this.#intervalMs = intervalMs;
  }

  /** Resolves to how long there is nothing to do. */
  async run(
    projects: () => Promise<readonly string[]>,
    visit: (project: string) => Promise<void>,
    signal: AbortSignal,
  ): Promise<number> {
    if (this.#left.length === 0 && Date.now() >= this.#dueAtMs) {
      this.#left = [...(await projects())];
      this.#dueAtMs = Date.now() + this.#intervalMs;
    }

    for (let [project] = this.#left; project !== undefined; [project] = this.#left) {
      signal.throwIfAborted();
      await visit(project);
      this.#left.shift();
    }
    return Math.max(0, this.#dueAtMs - Date.now());
  }
}
