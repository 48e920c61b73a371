import type { Commit } from '../../git/commit.ts';
import { ancestorsSince } from '../../git/history.ts';
import { BRANCHES } from '../../git/refs.ts';
import type { Repository } from '../../git/repository.ts';
import type { Complain } from './complaints.ts';
import type { Details } from './notices.ts';
import type { Draft, OpenChange } from './position.ts';

const MAX_ANCESTORS = 25;

/** What it takes to compare one project's refs with the position, and to say what happened. */
export interface Examination {
  readonly connection: string;
  readonly project: string;
  /** Absent when the repository was removed. */
  readonly repository: Repository | undefined;
  readonly draft: Draft;
  readonly complain: Complain;
  /** Puts a ref on the agenda. */
  touch(ref: string): void;
  /** Asks for all the project's refs to be compared. */
  rescan(): void;
  /** A transaction is under way, so the ref under examination must be read again shortly. */
  postpone(): void;
  /** Deletes, in the background, a ref that has served its purpose. */
  sweep(ref: string, id: string): void;
}

/** The commit with exactly this id, if it is one and it is there. */
export async function findCommit({ repository }: Examination, id: string): Promise<Commit | undefined> {
  return repository && (await repository.peel(id)) === id ? repository.commit(id) : undefined;
}

export async function describeOpen(
  examination: Examination,
  change: Pick<OpenChange, 'branch' | 'commit'>,
): Promise<Details> {
  const { repository } = examination;
  const commit = await findCommit(examination, change.commit);
  const tip = repository?.ref(BRANCHES + change.branch);
  if (!repository || !commit || tip === undefined) return { commit };

  return { commit, ancestors: await ancestorsSince(repository, tip, commit.id, MAX_ANCESTORS) };
}
