import { LRUCache } from 'lru-cache';

import type { ReadCommit, Walk } from './merge-base.ts';

/** How far a change's own commits, or a run of unknown merges, are followed before giving up. */
const MAX_STEPS = 64;
/** A family of lines that outgrows one of these limits is dropped, and the next full walk starts a new one. */
const MAX_FORKS = 64;
const MAX_MEMBERS = 100_000;

/** A run of commits, each built on the one before. */
interface Line {
  /** For each commit, how far along the line it joined the history. */
  readonly joinedAt: Map<string, number>;
  length: number;
  readonly forkedFrom?: Position;
  readonly forks: number;
  /** This count is shared by all the lines that grew from one walk. */
  readonly family: { members: number };
}

/** Stands for a commit's history, as far as that descends from the merge base that a walk found. */
interface Position {
  readonly line: Line;
  readonly index: number;
}

/** This cache serves all repositories. A position's size is the number of commits that it added. */
const positions = new LRUCache<string, Position & { readonly added: number }>({
  maxSize: 40_000,
  sizeCalculation: ({ added }) => added,
});

/**
 * Finds merge bases without walking the queue. The thousandth change of a gate is merged into a commit
 * that is a thousand merges away from where the change began, and git would walk them all each time.
 * This remembers which commits each merge contains, as a small addition to what the one before contained.
 *
 * It is exact. A commit that descends from a member descends from the walk's merge base, so if the
 * history held it, it would be a member too.
 */
export class MergeBaseCache {
  readonly #scope: string;
  readonly #read: ReadCommit;

  constructor(scope: string, read: ReadCommit) {
    this.#scope = scope;
    this.#read = read;
  }

  /** The only merge base of two commits, if it follows from what is known. */
  async mergeBase(ours: string, theirs: string): Promise<string | undefined> {
    const position = await this.#positionOf(ours, MAX_STEPS);
    return position && (await this.#descend(position, theirs))?.base;
  }

  /** Caches what a walk from `ours` found out. */
  learn(ours: string, base: string, { ourParents }: Walk): void {
    const children = new Map<string, string[]>();
    for (const [id, parents] of ourParents) {
      for (const parent of parents) {
        if (!children.get(parent)?.push(id)) children.set(parent, [id]);
      }
    }

    // Iterating a map visits the entries that are added on the way.
    const joinedAt = new Map([[base, 0]]);
    for (const id of joinedAt.keys()) {
      for (const child of children.get(id) ?? []) joinedAt.set(child, 0);
    }

    const line = { joinedAt, length: 1, forks: 0, family: { members: joinedAt.size } };
    positions.set(this.#scope + ours, { line, index: 0, added: Math.min(joinedAt.size, 2000) });
  }

  async #positionOf(id: string, steps: number): Promise<Position | undefined> {
    const known = positions.get(this.#scope + id);
    if (known || steps === 0) return known;

    const [first, second, ...others] = (await this.#read(id)).parents;
    const before =
      first === undefined || others.length > 0 ? undefined : await this.#positionOf(first, steps - 1);
    if (!before) return undefined;

    const merged = second === undefined ? [] : (await this.#descend(before, second))?.passed;
    const position = merged && extend(before, [id, ...merged]);
    if (position) positions.set(this.#scope + id, { ...position, added: merged.length + 1 });
    return position;
  }

  /** Follows single parents down to the first commit that the position contains. */
  async #descend(position: Position, from: string): Promise<{ base: string; passed: string[] } | undefined> {
    const passed: string[] = [];

    for (let id = from; passed.length <= MAX_STEPS;) {
      if (contains(position, id)) return { base: id, passed };

      const [parent, ...others] = (await this.#read(id)).parents;
      if (parent === undefined || others.length > 0) return undefined;
      passed.push(id);
      id = parent;
    }
    return undefined;
  }
}

function contains(start: Position, id: string): boolean {
  for (let position: Position | undefined = start; position; position = position.line.forkedFrom) {
    if ((position.line.joinedAt.get(id) ?? Infinity) <= position.index) return true;
  }
  return false;
}

function extend(position: Position, commits: readonly string[]): Position | undefined {
  const { family, forks, length } = position.line;
  const line: Line =
    position.index === length - 1
      ? position.line
      : { joinedAt: new Map(), length: 0, forkedFrom: position, forks: forks + 1, family };

  family.members += commits.length;
  if (line.forks > MAX_FORKS || family.members > MAX_MEMBERS) return undefined;

  for (const id of commits) line.joinedAt.set(id, line.length);
  return { line, index: line.length++ };
}
