import type { Repository } from '../../git/repository.ts';
import { messageOf } from '../../model/faults/errors.ts';
import type { Warn } from './warn-once.ts';

/** Cleans up refs without holding up a poll. Whatever it fails to do, a later scan finds again. */
export class RefCleaner {
  readonly #warn: Warn;
  /** The refs to delete, with their ids. A repository has an entry while its deletions are running. */
  readonly #spent = new Map<Repository, Map<string, string>>();
  readonly #deletions = new Set<Promise<void>>();
  /** The background work that is running, by its subject. */
  readonly #running = new Map<string, Promise<void>>();

  constructor(warn: Warn) {
    this.#warn = warn;
  }

  add(repository: Repository, ref: string, id: string): void {
    if (this.#spent.get(repository)?.set(ref, id)) return;

    const spent = new Map([[ref, id]]);
    this.#spent.set(repository, spent);
    const deletion = this.#deleteRefs(repository, spent).finally(() => this.#deletions.delete(deletion));
    this.#deletions.add(deletion);
  }

  /** Does nothing while earlier work on the same subject is under way. */
  run(subject: string, work: () => Promise<void>): void {
    if (this.#running.has(subject)) return;

    const running = work()
      .catch((error: unknown) => this.#warn(`${subject} cannot be cleared away: ${messageOf(error)}`))
      .finally(() => this.#running.delete(subject));
    this.#running.set(subject, running);
  }

  async finish(): Promise<void> {
    await Promise.all([...this.#deletions, ...this.#running.values()]);
  }

  async #deleteRefs(repository: Repository, spent: Map<string, string>): Promise<void> {
    try {
      // This pause lets the rest of the poll's refs join the transaction.
      await new Promise(setImmediate);

      while (spent.size > 0) {
        const present = [...spent].filter(([ref, id]) => repository.ref(ref) === id);
        spent.clear();
        if (present.length > 0)
          await repository.updateRefs(present.map(([ref, from]) => ({ ref, from, to: undefined })));
      }
    } catch (error) {
      this.#warn(`Spent refs cannot be deleted in ${repository.gitDir}: ${messageOf(error)}`);
    } finally {
      this.#spent.delete(repository);
    }
  }
}
