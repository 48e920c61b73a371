import {
  branchKey,
  updatedBranch,
  type BranchId,
  type Change,
  type ProjectId,
  type RefUpdate,
} from './change.ts';

/** What an item tests: a change on top of those ahead, or a ref as it is. */
export type Subject =
  { readonly kind: 'change'; readonly change: Change } | { readonly kind: 'ref'; readonly update: RefUpdate };

/** A branch as it will be once some changes have merged. */
export interface FutureBranch extends BranchId {
  readonly commit: string;
}

/** The result of merging one change speculatively. */
export interface Merge extends FutureBranch {
  /** The commit that the change was merged on top of. */
  readonly base: string;
  readonly tree: string;
}

export function projectOf(subject: Subject): ProjectId {
  const { connection, project } = subject.kind === 'change' ? subject.change : subject.update;
  return { connection, project };
}

/** A tag has no branch. */
export interface Target extends ProjectId {
  readonly branch?: string;
}

export function targetOf(subject: Subject): Target {
  const { connection, project } = projectOf(subject);
  const branch = subject.kind === 'change' ? subject.change.branch : updatedBranch(subject.update)?.branch;
  return { connection, project, branch };
}

export function labelOf(subject: Subject): string {
  return subject.kind === 'change' ? subject.change.label : `${subject.update.project} ${subject.update.ref}`;
}

export function changesOf(subjects: readonly Subject[]): Change[] {
  return subjects.flatMap((subject) => (subject.kind === 'change' ? [subject.change] : []));
}

/** The branches of both lists, each once. Where one occurs twice, the later entry wins. */
export function overlay<Branch extends BranchId>(
  earlier: readonly Branch[],
  later: readonly Branch[],
): Branch[] {
  return [...new Map([...earlier, ...later].map((branch) => [branchKey(branch), branch])).values()];
}

export function commitOf(future: readonly FutureBranch[], branch: BranchId): string | undefined {
  return future.find((candidate) => isSameBranch(candidate, branch))?.commit;
}

export function isSameBranch(a: BranchId, b: BranchId): boolean {
  return a.branch === b.branch && a.project === b.project && a.connection === b.connection;
}

/** The commits that a change is built on, of those that these other changes bring into its branch. */
export function foundationAmong(change: Change, others: readonly Change[]): string[] {
  const isBrought = (id: string) =>
    others.some((other) => other.commit === id && isSameBranch(other, change));
  return change.builtOn?.filter(isBrought) ?? [];
}

export function asSubject(change: Change): Subject {
  return { kind: 'change', change };
}
