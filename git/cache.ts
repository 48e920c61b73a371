/**
 * Holds what was used lately, up to about twice a weight. It has two generations: when the young one is
 * full the old one is dropped, which costs less for each read than keeping an exact order.
 */
export class Cache<Value> {
  readonly #generationWeight: number;
  readonly #weigh: (value: Value) => number;
  #young = new Map<string, Value>();
  #old = new Map<string, Value>();
  #youngWeight = 0;

  constructor(generationWeight: number, weigh: (value: Value) => number = () => 1) {
    this.#generationWeight = generationWeight;
    this.#weigh = weigh;
  }

  get(key: string): Value | undefined {
    const young = this.#young.get(key);
    if (young !== undefined) return young;

    const old = this.#old.get(key);
    if (old !== undefined) this.set(key, old);
    return old;
  }

  set(key: string, value: Value): void {
    this.#young.set(key, value);
    this.#youngWeight += this.#weigh(value);

    if (this.#youngWeight >= this.#generationWeight) {
      this.#old = this.#young;
      this.#young = new Map();
      this.#youngWeight = 0;
    }
  }

  delete(key: string): void {
    this.#young.delete(key);
    this.#old.delete(key);
  }
}
