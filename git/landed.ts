/**
 * Finds the commits that a branch has under other ids. A squash, a cherry-pick or a rebase by Sluice lists its origins
 * in the commit that it makes. So the record lands with the work, and goes when the branch is forced back.
 */
import type { CommitRange } from './commit-range.ts';
import { commitsSince } from './history.ts';
import type { Commit } from './objects/commit.ts';
import type { Repository } from './repository.ts';

/** Of the commits that a branch has gained since a change began, this many are searched, from the oldest on. */
const MAX_SEARCHED_COMMITS = 20_000;

/** Those of a change's commits that `base` records as landed. `added` is what `tip` has and `base` lacks. */
export async function recordedAsLanded(
  repository: Repository,
  base: string,
  tip: string,
  added: CommitRange,
): Promise<string[]> {
  const copies = await copiesSince(repository, base, added);

  // A change that is proposed again as it landed, as after a revert, is to be applied again.
  const again = new Set(copies.flatMap(({ origins }) => (origins.at(-1) === tip ? origins : [])));
  const recorded = copies.flatMap(({ origins }) => origins).filter((id) => added.has(id) && !again.has(id));

  const lower = added.ids.filter((id) => id !== tip);
  return [...recorded, ...(await copiedInFormat1(repository, lower, copies))];
}

/**
 * Returns Sluice's commits in `base` that may be copies of the added ones, even those that the change has merged in.
 */
async function copiesSince(repository: Repository, base: string, added: CommitRange): Promise<Commit[]> {
  const copies = new Map<string, Commit>();

  for (const root of added.roots()) {
    for (const id of (await commitsSince(repository, root, base)).slice(0, MAX_SEARCHED_COMMITS)) {
      const commit = await repository.commit(id);
      if (commit.isBySluice && commit.parents.length === 1) copies.set(id, commit);
    }
  }
  return [...copies.values()];
}

/** Format 1 wrote no origins. Its copies have their source's exact author line, and end in its message. */
async function copiedInFormat1(
  repository: Repository,
  ids: readonly string[],
  copies: readonly Commit[],
): Promise<string[]> {
  const unmarked = copies.filter(({ origins }) => origins.length === 0).map(({ original }) => original);
  const copied: string[] = [];

  for (const id of unmarked.length > 0 ? ids : []) {
    const { author, message } = (await repository.commit(id)).original;
    if (unmarked.some((copy) => copy.author === author && copy.message.endsWith(message))) copied.push(id);
  }
  return copied;
}
