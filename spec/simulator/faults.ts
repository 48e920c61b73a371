/** The passing faults of a simulation. Each lasts until a later step, and must cost only time. */
import type { Random } from './random.ts';

const AT_THE_FORGE = ['poll', 'read-change', 'look-up', 'read-tip', 'land', 'report'];
const ON_DISK = [...AT_THE_FORGE, 'speculate', 'survey', 'refit', 'freeze', 'load-layout'];

export class Faults {
  readonly #random: Random;
  /** The step that ends the present fault. */
  #mend: string | undefined;

  readonly #moreAtTheForge: string[];

  constructor(random: Random, hasExternalJobs: boolean) {
    this.#random = random;
    this.#moreAtTheForge = hasExternalJobs ? ['read-statuses', 'push-branch', 'delete-branches'] : [];
  }

  get mayEnd(): boolean {
    return this.#mend !== undefined;
  }

  next(): string {
    const [mend] = this.mendAll();
    if (mend) return mend;

    const [onDisk, atTheForge] = [ON_DISK, AT_THE_FORGE].map((types) => [...types, ...this.#moreAtTheForge]);
    const one = this.#random.pick(onDisk);
    const [verb, types] = this.#random.pick([
      ['starve', onDisk],
      ['refuse', atTheForge],
      // One kind of read alone fails, or the work is done and its answer is lost.
      ['starve', [one]],
      ['starve', [`${one} answers`]],
      ['fill-store', []],
    ] as const);

    this.#mend = types.map((type) => `mend ${type}`).join('; ') || 'free-store';
    return types.map((type) => `${verb} ${type}`).join('; ') || verb;
  }

  mendAll(): string[] {
    const steps = this.#mend ? [this.#mend] : [];
    this.#mend = undefined;
    return steps;
  }
}
