import type { JsonObject } from './values/json.ts';

export interface ProjectId {
  readonly connection: string;
  /** The name that the forge uses, such as `org/app`. */
  readonly project: string;
}

export interface BranchId extends ProjectId {
  readonly branch: string;
}

export interface ChangeId extends ProjectId {
  readonly number: number;
}

/** What a forge said of a change at one moment. */
export interface Change extends ChangeId, BranchId {
  readonly patchset: number;
  readonly commit: string;
  /** The ref under which the forge keeps the commit. */
  readonly ref: string;
  readonly state: 'open' | 'merged' | 'abandoned';
  /** How people refer to the change, such as `org/app#fix-login`. */
  readonly label: string;
  readonly url?: string;
  readonly subject: string;
  /** The change's description, where the forge has one apart from the commit's message. */
  readonly message?: string;
  readonly topic?: string;
  readonly author: string;
  /** The targets of the change's `Depends-On` lines, as written. */
  readonly dependsOn: readonly string[];
  /** Commits below the change that its branch lacks: the nearest ones, and those of the open changes that it needs. */
  readonly ancestors?: readonly string[];
  /**
   * Where the commits that this patchset owns end: it owns those that `commit` reaches and none of these does. Each is
   * a commit of its branch, or of an open change below it, at the time when it was proposed or shown to its reviewers.
   * It may merge only if every one of them is in the branch by then, or has landed there under another id.
   */
  readonly builtOn?: readonly string[];
  /** A commit of the branch from before the merge. A merged change's files are those that differ from this commit. */
  readonly base?: string;
  /** Further names by which other changes can depend on this one. */
  readonly aliases?: readonly string[];
  /** True if the forge cherry-picks the change's last commit alone, whatever lies below that. */
  readonly isOneCommit?: boolean;
  /** What a pipeline's requirements can test, such as `approved`. The driver names them. */
  readonly facts: JsonObject;
  /** When the connection learned this, in logical time. Of two descriptions, the higher is the newer. */
  readonly asOf?: number;
}

/** What a job is told of each change other than the one that it tests. */
export type ChangeSummary = ChangeId & Pick<Change, 'patchset' | 'branch' | 'commit' | 'ref' | 'url'>;

/** A ref that was created, moved or deleted. */
export interface RefUpdate extends ProjectId {
  readonly ref: string;
  readonly oldCommit: string;
  readonly newCommit: string;
}

/** Stands for the commit of a ref that does not exist. */
export const NO_COMMIT = '0'.repeat(40);

/**
 * A notice of this ref has a project's branches read again, as when its default branch has changed.
 * git allows no branch of this name.
 */
export const BRANCH_SETTINGS = 'refs/heads/HEAD';

export function projectKey({ connection, project }: ProjectId): string {
  return JSON.stringify([connection, project]);
}

/** Keeps the first entry for each project. */
export function distinctProjects<Entry extends ProjectId>(entries: readonly Entry[]): Entry[] {
  const firsts = new Map<string, Entry>();
  for (const entry of entries) if (!firsts.has(projectKey(entry))) firsts.set(projectKey(entry), entry);
  return [...firsts.values()];
}

export function branchKey({ connection, project, branch }: BranchId): string {
  return JSON.stringify([connection, project, branch]);
}

export function changeKey({ connection, project, number }: ChangeId): string {
  return JSON.stringify([connection, project, number]);
}

/** Names one commit of one change. */
export function patchsetKey(change: Change): string {
  return `${changeKey(change)} ${change.patchset}`;
}

/** The branch that an update moved, unless it moved a tag or some other ref. */
export function updatedBranch({ connection, project, ref }: RefUpdate): BranchId | undefined {
  const prefix = 'refs/heads/';
  return ref.startsWith(prefix) ? { connection, project, branch: ref.slice(prefix.length) } : undefined;
}

export function summaryOf({
  connection,
  project,
  number,
  patchset,
  branch,
  commit,
  ref,
  url,
}: Change): ChangeSummary {
  return { connection, project, number, patchset, branch, commit, ref, ...(url !== undefined && { url }) };
}

/** The paths that a change touches. A long list is stored as a blob. */
export type FileList = readonly string[] | { readonly blob: string };
