import type { Commit } from './objects/commit.ts';
import { isObjectId } from './objects/object.ts';
import { git } from './process/command.ts';
import type { Repository } from './repository.ts';

const MAX_FOLLOWED_HERE = 256;

/** The ids of the commits that `tip` has and `base` lacks, each after its parents. */
export async function commitsSince(repository: Repository, base: string, tip: string): Promise<string[]> {
  const [first, second, ...others] = (await repository.commit(tip)).parents;
  if (first === base && others.length === 0) {
    return second === undefined ? [tip] : [...(await commitsSince(repository, base, second)), tip];
  }

  const [fork] = await repository.mergeBases(base, tip);
  const line = fork === undefined ? undefined : await firstParentsDownTo(repository, fork, tip);
  if (line?.every(({ parents }) => parents.length === 1)) return line.map(({ id }) => id).reverse();

  return listCommits(repository, [`${base}..${tip}`]);
}

/** The ancestors of `tip` that `base` lacks, the nearest first, up to a limit. */
export async function ancestorsSince(
  repository: Repository,
  base: string,
  tip: string,
  limit: number,
): Promise<string[]> {
  const { parents } = await repository.commit(tip);
  if (parents.every((parent) => parent === base)) return [];

  const forks = await repository.mergeBases(base, tip);
  if (forks.includes(tip)) return [];

  // Until a merge is met, the first commit that `base` has is a merge base. After a merge, only git can tell.
  let lacking: Set<string> | undefined;
  const found = new Set([tip]);

  for (const id of found) {
    if (found.size > limit) break;

    const next = (await repository.commit(id)).parents;
    if (next.length > 1) lacking ??= new Set(await listCommits(repository, [`${base}..${tip}`]));
    for (const parent of next) if (lacking?.has(parent) ?? !forks.includes(parent)) found.add(parent);
  }
  return [...found].slice(1, limit + 1);
}

/** Like `commitsSince`, but without merges, and without commits whose patch `base` has under another id. */
export function patchesSince(repository: Repository, base: string, tip: string): Promise<string[]> {
  return listCommits(repository, ['--no-merges', '--cherry-pick', '--right-only', `${base}...${tip}`]);
}

/** The commits from `tip` down to just above `bottom`, if first parents lead there soon. */
export async function firstParentsDownTo(
  repository: Repository,
  bottom: string,
  tip: string,
): Promise<Commit[] | undefined> {
  const line: Commit[] = [];
  let id: string | undefined = tip;

  while (id !== bottom) {
    if (id === undefined || line.length >= MAX_FOLLOWED_HERE) return undefined;
    const commit = await repository.commit(id);
    line.push(commit);
    id = commit.parents[0];
  }
  return line;
}

async function listCommits({ gitDir }: Repository, selection: readonly string[]): Promise<string[]> {
  const output = await git(['rev-list', '--reverse', '--topo-order', ...selection, '--'], { gitDir });
  return output.split('\n').filter(isObjectId);
}
