import { LRUCache } from 'lru-cache';

/** Remembers the latest results of slow work. Callers who ask at once share one run, and a failure is forgotten. */
export class Memo<Value> {
  readonly #runs: LRUCache<string, Promise<Value>>;

  constructor(max: number, ttlMs?: number) {
    this.#runs = new LRUCache({ max, ttl: ttlMs });
  }

  get(key: string, work: () => Promise<Value>): Promise<Value> {
    const known = this.#runs.get(key);
    if (known) return known;

    const run = work();
    this.#runs.set(key, run);
    run.catch(() => this.#runs.delete(key));
    return run;
  }
}

/** Caches a value for as long as something else refers to it, and so needs no limit of its own. */
export class WeakCache<Value extends object> {
  readonly #values = new Map<string, WeakRef<Value>>();
  readonly #sweeper = new FinalizationRegistry<string>((key) => {
    if (!this.get(key)) this.#values.delete(key);
  });

  get(key: string): Value | undefined {
    return this.#values.get(key)?.deref();
  }

  keep(key: string, value: Value): Value {
    this.#values.set(key, new WeakRef(value));
    this.#sweeper.register(value, key);
    return value;
  }
}
