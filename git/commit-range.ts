import { commitsSince } from './history.ts';
import type { Commit } from './objects/commit.ts';
import type { Repository } from './repository.ts';

/** The commits that one commit has and another lacks, with the links between them. */
export class CommitRange {
  /** The parents of each commit. A commit comes after its parents in this map. */
  readonly #parents: ReadonlyMap<string, readonly string[]>;

  private constructor(parents: ReadonlyMap<string, readonly string[]>) {
    this.#parents = parents;
  }

  static async read(repository: Repository, base: string, tip: string): Promise<CommitRange> {
    const parents = new Map<string, Commit['parents']>();
    for (const id of await commitsSince(repository, base, tip)) {
      parents.set(id, (await repository.commit(id)).parents);
    }
    return new CommitRange(parents);
  }

  /** The ids of the commits, each after its parents. */
  get ids(): string[] {
    return [...this.#parents.keys()];
  }

  get size(): number {
    return this.#parents.size;
  }

  has(id: string): boolean {
    return this.#parents.has(id);
  }

  /** The commits that have no parent in the range. */
  roots(): string[] {
    return this.ids.filter((id) => !this.#parentsOf(id).some((parent) => this.has(parent)));
  }

  /** The commits outside the range that are parents of commits in it. */
  boundary(): string[] {
    return [...new Set([...this.#parents.values()].flat())].filter((id) => !this.has(id));
  }

  /** The part of the range that these commits reach, themselves included. */
  reachedBy(commits: Iterable<string>): CommitRange {
    const reached = this.#reach(commits);
    return this.#where((id) => reached.has(id));
  }

  /** The part of the range that none of these commits reaches. */
  above(commits: Iterable<string>): CommitRange {
    const reached = this.#reach(commits);
    return this.#where((id) => !reached.has(id));
  }

  #reach(commits: Iterable<string>): Set<string> {
    const reached = new Set(commits);
    // A set's iterator also visits what is added on the way.
    for (const id of reached) for (const parent of this.#parentsOf(id)) reached.add(parent);
    return reached;
  }

  #where(keeps: (id: string) => boolean): CommitRange {
    return new CommitRange(new Map([...this.#parents].filter(([id]) => keeps(id))));
  }

  #parentsOf(id: string): readonly string[] {
    return this.#parents.get(id) ?? [];
  }
}
