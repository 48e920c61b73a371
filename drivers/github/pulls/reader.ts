/** Reads pull requests, with the reviews, checks and branch rules that decide whether they can merge. */
import type { Mirrors } from '../../../git/remote/mirror.ts';
import { parseChangeUrl } from '../../hosted/change-url.ts';
import { timeOf, type ChangeKey, type ChangeReader, type ChangeSnapshot } from '../../hosted/forge.ts';
import { isWriter, labelOf, stateOf, withLanding } from '../../pull-requests/facts.ts';
import { ignoring } from '../../remote/requests/errors.ts';
import type { GithubClient } from '../api/client.ts';
import { headBranchOf, listedPull, type Pull } from '../api/replies.ts';
import { classicWantsOwners, NO_REQUIREMENTS, readRequirements } from '../repository/branch-rules.ts';
import { lacksWorkflowRight, permissionOf } from '../repository/permissions.ts';
import { readRepository, type RepositoryFacts } from '../repository/repository.ts';
import { readResults } from './check-results.ts';
import { possibleOwners, touchesWorkflows } from './contents.ts';
import { factsOf, marksOf, type PullDetails } from './facts.ts';
import { approversOf, countReviews, missingReviews } from './reviews.ts';

export interface GithubParts {
  readonly client: GithubClient;
  readonly mirrors: Mirrors;
  readonly projects: () => Promise<readonly string[]>;
}

type PullSnapshot = ChangeSnapshot & { readonly details: PullDetails };

export function githubReader(parts: GithubParts, baseUrl: string): ChangeReader {
  const { client } = parts;

  return {
    labelOf,
    urlOf: ({ project, number }) => `${baseUrl}/${project}/pull/${number}`,
    changeNamedBy: (target) => parseChangeUrl(baseUrl, target, /^([^/]+\/[^/]+)\/pull\/(\d{1,9})(\/|$)/),
    read: (name) => readSnapshot(parts, name),
    project: (project) => readRepository(client, project),
    permissionOf: (project, user, hasReviewed) => permissionOf(client, project, user, hasReviewed),
    mayWrite: async (project, user) =>
      isWriter({ permission: await permissionOf(client, project, user, false) }),

    async withHead(project, commit) {
      const route = 'GET /commits/{commit_sha}/pulls';
      const listing = client.list(project, route, { commit_sha: commit }, listedPull.array());
      // GitHub answers 422 for a commit that it does not have.
      const pulls = (await listing.catch(ignoring(422))) ?? [];
      const found = pulls.filter(({ state, head }) => state === 'open' && head.sha === commit);
      return found.map(({ number }) => number);
    },
  };
}

export async function readSnapshot(parts: GithubParts, name: ChangeKey): Promise<PullSnapshot> {
  const { project, number } = name;
  const details = await readDetails(parts, name);
  const { pull, countedReviews } = details;

  return {
    project,
    number,
    details,
    label: labelOf(name),
    ref: `refs/pull/${number}/head`,
    branch: pull.base.ref,
    commit: pull.head.sha,
    base: pull.base.sha,
    state: stateOf(pull),
    headBranch: headBranchOf(pull),
    subject: pull.title,
    author: pull.user,
    description: pull.body ?? '',
    createdMs: timeOf(pull.created_at),
    updatedMs: timeOf(pull.updated_at),
    marks: marksOf(details),
    approvals: countedReviews
      .filter(({ state }) => state === 'approved')
      .map((each) => ({ id: String(each.id), commit: each.commit_id ?? '', counts: isWriter(each) })),

    async facts(ids) {
      const approvers = approversOf(countedReviews, ids.standing);
      const staleOwners = () => ownersAmong(parts, project, details, approvers.stale);
      return factsOf(details, ids, await missingReviews(details.requirements, approvers, staleOwners));
    },
  };
}

async function readDetails(parts: GithubParts, name: ChangeKey): Promise<PullDetails> {
  const { client } = parts;
  const { project } = name;
  const pull = await client.pull(name);
  const isOpen = pull.state === 'open';

  const [reviews, results, requirements, repository] = await Promise.all([
    client.reviews(name),
    readResults(client, project, pull.head.sha),
    isOpen ? readRequirements(client, project, pull) : NO_REQUIREMENTS,
    isOpen ? readRepository(client, project) : undefined,
  ]);
  const forbidden = new Set([...(repository?.forbiddenMethods ?? []), ...requirements.forbiddenMethods]);

  return {
    pull: withLanding(pull, results.latest),
    reviews,
    results,
    requirements,
    countedReviews: await countReviews(client, project, reviews),
    forbiddenMethods: [...forbidden],
    needsWorkflowRight:
      repository !== undefined && (await needsWorkflowRight(parts, project, pull, repository)),
  };
}

async function needsWorkflowRight(
  parts: GithubParts,
  project: string,
  pull: Pull,
  repository: RepositoryFacts,
): Promise<boolean> {
  const { credentials } = parts.client;
  const isLacking = async () => lacksWorkflowRight(await credentials.of(project), repository);
  if (!(await isLacking()) || !(await isGated(parts, project))) return false;
  if (!(await touchesWorkflows(parts.mirrors, project, pull))) return false;

  // The app may have been given the permission since its token was made.
  credentials.forget(project);
  return isLacking();
}

/** Returns the users whose approval may count as that of a code owner, or of a required team. */
async function ownersAmong(
  parts: GithubParts,
  project: string,
  { pull, requirements }: PullDetails,
  users: readonly string[],
): Promise<readonly string[]> {
  const { wantsOwners, wantsTeams, isClassic } = requirements;
  if (wantsTeams) return users;

  const wants = wantsOwners || (isClassic && (await classicWantsOwners(parts.client, project, pull.number)));
  if (!wants) return [];
  return (await isGated(parts, project)) ? possibleOwners(parts.mirrors, project, pull, users) : users;
}

/** A project that no tenant has is not fetched, since nothing of it is merged. */
async function isGated({ projects }: GithubParts, project: string): Promise<boolean> {
  return (await projects()).includes(project);
}
