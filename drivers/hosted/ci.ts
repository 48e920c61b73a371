/** Gives external jobs a forge's statuses, and makes and deletes their branches with git. */
import { BRANCHES } from '../../git/refs/refs.ts';
import type { CiStatus } from '../../model/builds/external.ts';
import { TEST_BRANCH_PREFIX } from '../../model/builds/test-branch.ts';
import { UserError } from '../../model/faults/errors.ts';
import type { CiAccess } from '../ci.ts';
import { hasStatus } from '../remote/requests/errors.ts';
import type { Pusher } from './landing/forge.ts';
import { findMissingLargeFile } from './landing/large-files.ts';
import { asSentence, throwIfFault } from './landing/rejection.ts';

/** What a driver supplies. No method retries. */
export interface CiForge {
  /** Gives a commit's statuses in the order of their posting, without those that Sluice posts for its own jobs. */
  statuses(project: string, commit: string): Promise<CiStatus[]>;
  /** Gives the last few commits of the default branch, newest first. */
  recentCommits(project: string): Promise<string[]>;
  cancelRuns?(project: string, branch: string): Promise<void>;
}

type CiParts = Pick<Pusher, 'mirrors' | 'http' | 'reader' | 'link'>;

/** How many commits `recentCommits` gives. The tip alone may be too new, or may have skipped the CI. */
export const RECENT_COMMITS = 5;

export function hostedCi(parts: CiParts, forge: CiForge): CiAccess {
  const attempt = <Value>(name: string, project: string, work: () => Promise<Value>) =>
    parts.link.attempt({ name, project }, work);

  return {
    statuses: (project, commit) =>
      attempt('statuses', project, () => readStatuses(parts, forge, project, commit)),
    createBranch: (project, ...rest) =>
      attempt('test-branch', project, () => createBranch(parts, project, ...rest)),
    deleteBranches: (project, branches) =>
      attempt('test-branch', project, () => deleteBranches(parts, project, branches)),
    cancelRuns: forge.cancelRuns?.bind(forge),
  };
}

/** A forge answers alike for a commit that it does not have yet, and for a project that it hides. */
async function readStatuses(
  { reader }: CiParts,
  forge: CiForge,
  project: string,
  commit: string,
): Promise<CiStatus[]> {
  try {
    return await forge.statuses(project, commit);
  } catch (error) {
    if (!hasStatus(error, 404, 422)) throw error;
    await (reader.recentProject?.(project) ?? reader.project(project));
    return [];
  }
}

async function createBranch(
  parts: CiParts,
  project: string,
  branch: string,
  commit: string,
  target: string,
): Promise<string> {
  const { mirrors } = parts;
  const ref = BRANCHES + branch;

  await linkLargeFiles(parts, project, commit, target);
  const result = await mirrors.push(project, { ref, to: commit });
  if (result.outcome === 'pushed') return commit;

  const existing = await mirrors.readRef(project, ref);
  if (existing !== undefined) return existing;

  const reason = `The forge rejects the branch ${branch} in ${project}: ${asSentence(result.words)}`;
  throwIfFault(result.words, reason);
  throw new UserError(
    `${reason} Let Sluice's account create and delete the branches ${TEST_BRANCH_PREFIX}*, ` +
      'and have no branch named sluice.',
  );
}

/** Offering a fork's Git LFS files has the forge link them to the project, where the CI will look for them. */
async function linkLargeFiles(
  parts: CiParts,
  project: string,
  commit: string,
  target: string,
): Promise<void> {
  const { url } = await parts.mirrors.remoteOf(project);
  const base = target && (await parts.mirrors.repository(project)).ref(BRANCHES + target);
  if (base && /^https?:/.test(url)) await findMissingLargeFile(parts, { project, base, commit });
}

async function deleteBranches(
  { mirrors }: CiParts,
  project: string,
  branches: readonly string[],
): Promise<void> {
  const refs = await mirrors.listRefs(project);

  for (const branch of branches) {
    const ref = BRANCHES + branch;
    const result =
      refs[ref] === undefined ? undefined : await mirrors.push(project, { ref, from: refs[ref] });
    if (result?.outcome !== 'rejected' || (await mirrors.readRef(project, ref)) === undefined) continue;

    const reason = `The forge does not delete the branch ${branch} in ${project}: ${asSentence(result.words)}`;
    throwIfFault(result.words, reason);
    throw new UserError(`${reason} Take the branches ${TEST_BRANCH_PREFIX}* out of its protection.`);
  }
}
