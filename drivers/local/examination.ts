import type { Commit } from '../../git/commit.ts';
import type { Repository } from '../../git/repository.ts';
import type { Complain } from './complaints.ts';
import type { Draft } from './position.ts';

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
  /** Deletes, in the background, one of Sluice's own refs that has served its purpose. */
  sweep(ref: string, id: string): void;
}

/** The commit with exactly this id, if it is one and it is there. */
export async function findCommit({ repository }: Examination, id: string): Promise<Commit | undefined> {
  return repository && (await repository.peel(id)) === id ? repository.commit(id) : undefined;
}
