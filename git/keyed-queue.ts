/** Runs tasks one at a time for each key, in the order in which they came. */
export class KeyedQueue {
  readonly #last = new Map<string, Promise<unknown>>();

  run<Value>(key: string, task: () => Promise<Value>): Promise<Value> {
    const result = Promise.resolve(this.#last.get(key)).then(task);

    const ended: Promise<unknown> = result
      .catch(() => undefined)
      .then(() => this.#last.get(key) === ended && this.#last.delete(key));
    this.#last.set(key, ended);
    return result;
  }

  /** Resolves when the tasks that are queued now have ended. */
  async idle(): Promise<void> {
    await Promise.all(this.#last.values());
  }
}
