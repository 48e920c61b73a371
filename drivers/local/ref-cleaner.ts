import type { Repository } from '../../git/repository.ts';
import { messageOf } from '../../model/faults/errors.ts';
import type { Complain } from './warn-once.ts';

/** Tidies refs without holding up a poll. What it fails to do, a later scan finds again. */
export class Sweeper {
  readonly #complain: Complain;
  /** Ids by ref. A repository is here for as long as it is being swept. */
  readonly #spent = new Map<Repository, Map<string, string>>();
  readonly #sweeps = new Set<Promise<void>>();
  /** By what they tidy. */
  readonly #chores = new Map<string, Promise<void>>();

  constructor(complain: Complain) {
    this.#complain = complain;
  }

  add(repository: Repository, ref: string, id: string): void {
    if (this.#spent.get(repository)?.set(ref, id)) return;

    const spent = new Map([[ref, id]]);
    this.#spent.set(repository, spent);
    const sweep = this.#sweep(repository, spent).finally(() => this.#sweeps.delete(sweep));
    this.#sweeps.add(sweep);
  }

  /** Does nothing while earlier work on the same subject is under way. */
  run(subject: string, work: () => Promise<void>): void {
    if (this.#chores.has(subject)) return;

    const chore = work()
      .catch((error: unknown) => this.#complain(`${subject} cannot be cleared away: ${messageOf(error)}`))
      .finally(() => this.#chores.delete(subject));
    this.#chores.set(subject, chore);
  }

  async finish(): Promise<void> {
    await Promise.all([...this.#sweeps, ...this.#chores.values()]);
  }

  async #sweep(repository: Repository, spent: Map<string, string>): Promise<void> {
    try {
      // Lets the rest of the poll's refs join the transaction.
      await new Promise(setImmediate);

      while (spent.size > 0) {
        const present = [...spent].filter(([ref, id]) => repository.ref(ref) === id);
        spent.clear();
        if (present.length > 0)
          await repository.updateRefs(present.map(([ref, from]) => ({ ref, from, to: undefined })));
      }
    } catch (error) {
      this.#complain(`Spent refs cannot be deleted in ${repository.gitDir}: ${messageOf(error)}`);
    } finally {
      this.#spent.delete(repository);
    }
  }
}
