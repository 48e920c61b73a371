import { MissingObjectError, taggedBy } from '../../../git/objects/object.ts';
import type { Repository } from '../../../git/repository.ts';
import type { Complain } from '../warn-once.ts';
import type { Draft } from '../position/draft.ts';

/** What it takes to compare one project's refs with the position, and to say what happened. */
export interface Examination {
  readonly connection: string;
  readonly project: string;
  readonly repository: Repository;
  readonly draft: Draft;
  readonly complain: Complain;
  /** True until this process has caught up with what happened while nobody watched. */
  readonly hasJustStarted: boolean;
  /** Throws unless the repository is still in sight. Call it after finding a ref gone, and before acting on that. */
  confirm(): void;
  /** The commits of the branch's `refs/for` refs that are on the agenda, and so may be news to the position. */
  pendingProposals(branch: string): ReadonlySet<string>;
  /** Puts a ref on the agenda. */
  touch(ref: string): void;
  /** Asks for all the project's refs to be compared. */
  rescan(): void;
  /** A transaction is under way, so the ref under examination must be read again shortly. */
  postpone(): void;
  /** Deletes, in the background, a ref that has served its purpose. */
  sweep(ref: string, id: string): void;
  /** Writes to the repository in the background, on account of a ref. It is not begun twice at once. */
  chore(ref: string, work: () => Promise<void>): void;
}

/** The commit that a ref's id leads to, if any. git lets no ref name a missing object, so one is a failed read. */
export async function peelRef({ repository }: Examination, id: string): Promise<string | undefined> {
  const commit = await repository.peel(id);
  if (commit !== undefined) return commit;

  for (let next: string | undefined = id; next !== undefined;) {
    const object = await repository.object(next);
    if (!object) throw new MissingObjectError(`${repository.gitDir} has no object ${next}.`);
    next = object.type === 'tag' ? taggedBy(object) : undefined;
  }
  return undefined;
}
