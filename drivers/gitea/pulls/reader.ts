/** Reads pull requests, with the reviews, statuses and protection that decide whether they can merge. */
import type { JsonObject } from '../../../model/values/json.ts';
import { parseChangeUrl } from '../../hosted/change-url.ts';
import {
  timeOf,
  type ApprovalIds,
  type ChangeKey,
  type ChangeReader,
  type ChangeSnapshot,
  type Stacking,
} from '../../hosted/forge.ts';
import type { CheckResult } from '../../pull-requests/events.ts';
import {
  isWriter,
  labelOf,
  latestReviews,
  pullFacts,
  stateOf,
  withLanding,
} from '../../pull-requests/facts.ts';
import { MERGE_METHODS, type MergeMethod } from '../../pull-requests/merge-methods.ts';
import type { GiteaClient } from '../api/client.ts';
import type { CommitStatus, GiteaRepository, Pull, PullReview } from '../api/replies.ts';
import { UNKNOWN_PERMISSION, type Permissions } from './permissions.ts';
import {
  missingReviews,
  missingStatuses,
  type Age,
  type Protection,
  type Protections,
} from './protection.ts';

export interface GiteaParts {
  readonly client: GiteaClient;
  readonly permissions: Permissions;
  readonly protections: Protections;
}

/** Everything that is read about a pull request. */
export interface PullDetails {
  readonly pull: Pull;
  /** All reviews and requests for one, oldest first. */
  readonly reviews: readonly PullReview[];
  readonly countedReviews: readonly (PullReview & { readonly permission: string })[];
  readonly statuses: readonly CommitStatus[];
  /** This is absent if the pull request is closed, or its branch is gone. */
  readonly protection: Protection | undefined;
}

export function giteaReader(parts: GiteaParts): ChangeReader {
  const { client, permissions } = parts;

  return {
    labelOf,
    urlOf: ({ project, number }) => `${client.baseUrl}/${project}/pulls/${number}`,
    changeNamedBy: (target) =>
      parseChangeUrl(client.baseUrl, target, /^([^/]+\/[^/]+)\/pulls\/(\d{1,9})(\/|$)/),
    read: async (name) => snapshotOf(name, await readDetails(parts, name)),

    project: async (project) => namesOf(await client.repository(project)),
    recentProject: async (project) => namesOf(await client.recentRepository(project)),

    permissionOf: (project, user) => permissions.of(project, user),

    async mayWrite(project, user) {
      const permission = await permissions.of(project, user);
      return permission === UNKNOWN_PERMISSION ? undefined : isWriter({ permission });
    },
  };
}

function namesOf({ full_name: name, default_branch: defaultBranch }: GiteaRepository) {
  return { name, defaultBranch };
}

/** `age` says whether protection that was read a moment ago will do. */
export async function readDetails(
  { client, permissions, protections }: GiteaParts,
  name: ChangeKey,
  age: Age = 'recent',
): Promise<PullDetails> {
  const { project } = name;
  const pull = await client.pull(name);
  const mayMerge = pull.state === 'open' && pull.base.sha !== undefined;

  const [reviews, statuses, branch] = await Promise.all([
    client.reviews(name),
    client.statuses(project, pull.head.sha),
    mayMerge ? protections.branch(project, pull.base.ref, age) : undefined,
  ]);
  const rule =
    branch && isRuleNeeded(pull, reviews) ? await protections.rule(project, branch, age) : undefined;

  // Gitea counts an official review as that of a writer, and tells any account which reviews are official.
  const countedReviews = [];
  for (const review of latestReviews(reviews.filter(({ state }) => state !== 'requested'))) {
    const permission = await permissions.of(project, review.user);
    countedReviews.push({
      ...review,
      permission: review.official && !isWriter({ permission }) ? 'write' : permission,
    });
  }
  return {
    pull: withLanding(pull, statuses.map(resultOf)),
    reviews,
    countedReviews,
    statuses,
    protection: branch && { ...branch, rule },
  };
}

/** A branch tells most of its protection. Its rule matters only for a review that may block, and for a stack. */
function isRuleNeeded({ base }: Pull, reviews: readonly PullReview[]): boolean {
  return (
    base.repo.default_delete_branch_after_merge === true ||
    reviews.some(({ state }) => state === 'changes_requested' || state === 'requested')
  );
}

export function snapshotOf({ project, number }: ChangeKey, details: PullDetails): ChangeSnapshot {
  const { pull, reviews, countedReviews } = details;

  return {
    project,
    number,
    label: labelOf({ project, number }),
    ref: `refs/pull/${number}/head`,
    branch: pull.base.ref,
    commit: pull.head.sha,
    // `base.sha` is the branch's present tip, even after the merge.
    base: pull.merged ? pull.merge_base : pull.base.sha,
    state: stateOf(pull),
    headBranch: (pull.head.repo_id === pull.base.repo.id && pull.head.label) || undefined,
    stacking: stackingOf(details),
    subject: pull.title,
    author: pull.user,
    description: pull.body,
    createdMs: timeOf(pull.created_at),
    updatedMs: timeOf(pull.updated_at),
    marks: new Set([
      pull.state,
      ...(pull.draft ? ['draft'] : []),
      ...pull.labels.map(({ name }) => `label ${name}`),
      ...reviews.flatMap(({ id, state }) => [`review ${id}`, `${state} ${id}`]),
    ]),
    approvals: countedReviews
      .filter(({ state }) => state === 'approved')
      .map((each) => ({ id: String(each.id), commit: each.commit_id, counts: isWriter(each) })),
    facts: (ids) => Promise.resolve(factsOf(details, ids)),
  };
}

/** Gitea does not judge again whether a review is official when a pull request is moved to another branch. */
function stackingOf({ pull, protection }: PullDetails): Stacking | undefined {
  if (!protection) return undefined;

  const { default_branch: defaultBranch, default_delete_branch_after_merge: deletes = false } =
    pull.base.repo;
  return {
    isTemporary: deletes && !protection.protected && pull.base.ref !== defaultBranch,
    acceptsApprovals: !protection.protected || protection.rule?.enable_approvals_whitelist === false,
  };
}

export function resultOf({ id, creator, context, status }: CommitStatus): CheckResult {
  return { kind: 'status', id, by: creator, name: context, state: status };
}

export function forbiddenMethodsOf(repository: GiteaRepository): MergeMethod[] {
  const { allow_merge_commits: merge, allow_squash_merge: squash, allow_rebase: rebase } = repository;
  return MERGE_METHODS.filter((method) => ({ merge, squash, rebase })[method] === false);
}

function factsOf(details: PullDetails, ids: ApprovalIds): JsonObject {
  const { pull, countedReviews, statuses } = details;
  const state = {
    forge: 'The repository',
    pull,
    reviews: countedReviews,
    results: statuses.map(resultOf),
    obstacles: pull.state === 'open' ? obstaclesOf(details, ids) : [],
    forbiddenMethods: forbiddenMethodsOf(pull.base.repo),
  };
  return { ...pullFacts(state, ids), ...(stateOf(pull) === 'abandoned' && closingOf(pull)) };
}

/** Gitea closes a fork's pull requests when the fork is deleted, and says so a moment before the fork is gone. */
function closingOf({ number, head, base }: Pull): JsonObject {
  if (head.repo_id === base.repo.id) return {};

  const cause = head.repo_id < 0 ? 'Its fork has been deleted, and' : 'Even if its fork has been deleted,';
  return {
    closingNote: `${cause} its commit can be fetched from refs/pull/${number}/head and proposed again.`,
  };
}

function obstaclesOf({ pull, reviews, statuses, protection }: PullDetails, ids: ApprovalIds): JsonObject[] {
  const reasons = [
    pull.draft && 'it is a draft, since its title marks it as work in progress',
    pull.base.repo.archived && 'its repository is archived',
    !protection && `its branch ${pull.base.ref} no longer exists`,
  ];

  return [
    ...reasons.flatMap((reason) => (reason ? { reason } : [])),
    ...(protection ? missingStatuses(protection, statuses) : []),
    ...(protection ? missingReviews(protection, reviews, ids.standing) : []),
  ];
}
