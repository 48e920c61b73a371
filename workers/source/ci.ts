/** Does a connection's work for external jobs: it reads statuses, and makes and deletes test branches. */
import { LRUCache } from 'lru-cache';
import type { Logger } from 'pino';

import type { CiAccess, Source } from '../../drivers/source.ts';
import type { CiStatus } from '../../model/builds/external.ts';
import { isTestBranch } from '../../model/builds/test-branch.ts';
import { branchKey, type BranchId, type ProjectId } from '../../model/change.ts';
import { messageOf, UserError } from '../../model/faults/errors.ts';
import { invariant } from '../../model/faults/invariant.ts';
import type {
  BranchesDeleted,
  BranchPushed,
  CiAnswer,
  CiRequest,
  DeleteBranches,
  PushBranch,
  ReadStatuses,
  StatusesRead,
} from '../../model/work/ci.ts';

/** A few of each name are enough to tell one run of a CI from the next. */
const KEPT_OF_EACH_NAME = 3;
const MAX_STATUSES = 3000;

/** Pushes that are overtaken by the deletion of this many later branches are left to the sweep. */
const MAX_REMEMBERED_BRANCHES = 10_000;

export function createCiWorker(source: Source): (request: CiRequest, log: Logger) => Promise<CiAnswer> {
  // A push that is delivered a second time must not bring back a branch that has been deleted meanwhile.
  const deleted = new LRUCache<string, true>({ max: MAX_REMEMBERED_BRANCHES });

  return async (request, log) => {
    switch (request.type) {
      case 'read-statuses':
        return readStatuses(source, request);

      case 'push-branch':
        if (deleted.has(branchKey(request.branch))) return { type: 'branch-pushed', branch: request.branch };
        return pushBranch(source, request);

      case 'delete-branches':
        for (const branch of request.branches) deleted.set(branchKey({ ...request.project, branch }), true);
        return deleteBranches(source, request, log);
    }
  };
}

async function readStatuses(source: Source, request: ReadStatuses): Promise<StatusesRead> {
  const { watch, mayBeTag } = request;
  const { project } = request.project;
  const ci = accessOf(source, request.project);

  const commit = mayBeTag ? await peel(source, project, request.commit) : request.commit;
  const statuses = latestOf(await ci.statuses(project, commit));
  if (statuses.length <= MAX_STATUSES) return { type: 'statuses-read', watch, commit, statuses };

  throw new UserError(
    `The commit ${commit} has more than ${MAX_STATUSES} statuses. Have the CI post one that sums up its jobs.`,
  );
}

async function pushBranch(source: Source, request: PushBranch): Promise<BranchPushed> {
  const { branch: id, choices, isOptional } = request;
  const { project, branch } = id;
  if (isOptional && !source.ci) return { type: 'branch-pushed', branch: id };

  const ci = accessOf(source, id);
  for (const choice of choices) {
    const chosen = choice.commit ?? (await source.tip(project, choice.branch));
    if (chosen === undefined) continue;

    const exact = await peel(source, project, chosen);
    const wanted = choice.isHead && !source.landsTestedCommit ? await standIn(source, id, exact) : exact;
    const commit = await ci.createBranch(project, branch, wanted, choice.branch);
    return { type: 'branch-pushed', branch: id, commit };
  }
  throw new UserError(`${project} has no branch ${choices.map((choice) => choice.branch).join(' or ')}.`);
}

/**
 * A build of a change's own commit would replace the statuses that the forge requires of the change, and take it out of
 * the gate. Such a forge makes a commit of its own when it merges, so an empty commit on top is as good a test.
 */
async function standIn(source: Source, { project, branch }: BranchId, head: string): Promise<string> {
  const repository = await source.repository(project);
  const { tree } = await repository.commit(head);
  const message = `Test ${head.slice(0, 10)} on ${branch}\n`;
  return repository.writeCommit({ tree, parents: [head], timeMs: Date.now(), message });
}

async function deleteBranches(
  source: Source,
  request: DeleteBranches,
  log: Logger,
): Promise<BranchesDeleted> {
  const { project, branches, cancelsRuns } = request;
  invariant(branches.every(isTestBranch), 'Only a test branch is ever deleted.');

  await source.ci?.deleteBranches(project.project, branches);

  // A run that goes on only costs the CI some time, so this is tried once.
  for (const branch of cancelsRuns ? branches : []) {
    await source.ci?.cancelRuns?.(project.project, branch).catch((error: unknown) => {
      log.warn(`The CI's run for ${branch} in ${project.project} was not cancelled. ${messageOf(error)}`);
    });
  }
  return { type: 'branches-deleted', project, branches };
}

function accessOf({ ci }: Source, { connection, project }: ProjectId): CiAccess {
  if (ci) return ci;
  throw new UserError(
    `${project} is on the connection ${connection}, whose driver has no branches or statuses for another CI. ` +
      'Give the job a "run", or take the project out of its required-projects.',
  );
}

/** Asking for the commit also has this node make it, if it is speculative and another node has merged it. */
async function peel(source: Source, project: string, id: string): Promise<string> {
  const commit = await (await source.repository(project, [id])).peel(id);
  if (commit !== undefined) return commit;
  throw new UserError(`${project} has no commit ${id}. Enqueue it again.`);
}

function latestOf(statuses: readonly CiStatus[]): CiStatus[] {
  const counts = new Map<string, number>();

  const isKept = ({ name, by, branch }: CiStatus): boolean => {
    const key = JSON.stringify([name, by, branch]);
    counts.set(key, (counts.get(key) ?? 0) + 1);
    return (counts.get(key) ?? 0) <= KEPT_OF_EACH_NAME;
  };
  return statuses.toReversed().filter(isKept).reverse();
}
