import { MissingObjectError, taggedBy } from '../../../git/objects/object.ts';
import type { Repository } from '../../../git/repository.ts';
import type { LocalDraft } from '../position/draft.ts';
import type { Warn } from '../warn-once.ts';

/** The context in which one project's refs are compared with the position and their events are emitted. */
export interface Examination {
  readonly connection: string;
  readonly project: string;
  readonly repository: Repository;
  readonly draft: LocalDraft;
  readonly warn: Warn;
  /** True until this process has caught up with what happened before it started. */
  readonly hasJustStarted: boolean;
  /** Throws unless the repository can still be trusted. Call it after finding a ref gone, and before acting on that. */
  confirm(): void;
  /** Returns the commits of the branch's dirty `refs/for` refs, which the position may not know yet. */
  pendingProposals(branch: string): ReadonlySet<string>;
  /** Marks a ref as dirty, so that it is examined again. */
  touch(ref: string): void;
  /** Asks for all the project's refs to be compared. */
  rescan(): void;
  /** Has the ref examined again shortly, because a transaction is under way or the draft is full. */
  postpone(): void;
  /** Deletes a ref that has served its purpose, in the background. */
  deleteLater(ref: string, id: string): void;
  /** Writes to the repository in the background. Only one such piece of work runs at a time for each ref. */
  runInBackground(ref: string, work: () => Promise<void>): void;
}

/** Returns the commit that a ref's id leads to, if any. A missing object throws, since git lets no ref name one. */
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
