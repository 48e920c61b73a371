/** The passing faults of a simulation. Each lasts until a later step, and must cost only time. */
import type { Random } from './random.ts';

const AT_THE_FORGE = ['poll', 'read-change', 'look-up', 'read-tip', 'land', 'report'];
const ON_DISK = [...AT_THE_FORGE, 'speculate', 'survey', 'refit', 'freeze', 'load-layout'];

export class Faults {
  readonly #random: Random;
  /** The step that ends the present fault. */
  #mend: string | undefined;

  constructor(random: Random) {
    this.#random = random;
  }

  get mayEnd(): boolean {
    return this.#mend !== undefined;
  }

  next(): string {
    const [mend] = this.mendAll();
    if (mend) return mend;

    const one = this.#random.pick(ON_DISK);
    const [verb, types] = this.#random.pick([
      ['starve', ON_DISK],
      ['refuse', AT_THE_FORGE],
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
