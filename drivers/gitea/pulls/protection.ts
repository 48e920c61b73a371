/** Reads a branch's protection, and judges a pull request by it as Gitea's merge button would. */
import { LRUCache } from 'lru-cache';

import type { JsonObject } from '../../../model/values/json.ts';
import { ignoring } from '../../remote/requests/errors.ts';
import { encodePath, repoPath, type GiteaClient } from '../api/client.ts';
import {
  branch,
  protectionRule,
  type Branch,
  type CommitStatus,
  type ProtectionRule,
  type PullReview,
} from '../api/replies.ts';
import { fitsGlob } from './glob.ts';

const MAX_REMEMBERED = 1000;

/** No webhook tells of a change to a rule, so one is believed only for the length of a burst of events. */
const REMEMBERED_MS = 5000;

const PASSING = ['success', 'skipped'];

export interface Protection extends Branch {
  /** This is absent if the branch has no rule, or if the token's account is no administrator and may not read it. */
  readonly rule?: ProtectionRule;
}

export class Protections {
  readonly #client: GiteaClient;
  readonly #recent = new LRUCache<string, Protection>({ max: MAX_REMEMBERED, ttl: REMEMBERED_MS });

  constructor(client: GiteaClient) {
    this.#client = client;
  }

  async recent(project: string, name: string): Promise<Protection> {
    return this.#recent.get(`${project} ${name}`) ?? this.read(project, name);
  }

  async read(project: string, name: string): Promise<Protection> {
    const found = await this.#client.get(`${repoPath(project)}/branches/${encodePath(name)}`, branch);
    const ruleName = found.effective_branch_protection_name;
    const path = `${repoPath(project)}/branch_protections/${encodeURIComponent(ruleName)}`;
    const rule = ruleName ? await this.#client.get(path, protectionRule).catch(ignoring(404)) : undefined;

    this.#recent.set(`${project} ${name}`, { ...found, rule });
    return { ...found, rule };
  }
}

/** `standing` has the ids of the approvals that are of the present commit and branch. */
export function missingReviews(
  { protected: isProtected, required_approvals: required, rule }: Protection,
  reviews: readonly PullReview[],
  standing: ReadonlySet<string>,
): JsonObject[] {
  if (!isProtected) return [];

  const official = (state: string) => reviews.filter((one) => one.official && one.state === state);
  const namesOf = (state: string) =>
    official(state)
      .map(({ user, team }) => team?.name ?? user)
      .join(', ');
  const approvals = official('approved');
  const lacking = required - approvals.filter(({ id }) => standing.has(String(id))).length;

  // A rule that cannot be read may ask for anything, and a push would skip it.
  const doubt = rule ? '' : ", and Sluice's account may not read whether the branch's protection minds that";
  const [rejecters, awaited] = [namesOf('changes_requested'), namesOf('requested')];
  const shortage =
    approvals.length >= required
      ? 'its approvals were given to an earlier commit or another branch'
      : 'it lacks a required approval';

  const obstacles: JsonObject[] = [];
  if (rejecters && rule?.block_on_rejected_reviews !== false)
    obstacles.push({ reason: `${rejecters} has requested changes${doubt}` });
  if (awaited && rule?.block_on_official_review_requests !== false)
    obstacles.push({ reason: `a review by ${awaited} is requested${doubt}` });

  // The gate's own approval can make up for one missing approval, but no more.
  if (lacking > 0) obstacles.push({ reason: shortage, isApproval: lacking === 1 });
  return obstacles;
}

/** A required name is a pattern. It needs one status at least, and every status that fits it must pass. */
export function missingStatuses(protection: Protection, statuses: readonly CommitStatus[]): JsonObject[] {
  const { enable_status_check: isChecked, status_check_contexts: required } = protection;
  if (!isChecked) return [];

  return (required.length > 0 ? required : ['*']).flatMap((pattern) => {
    const fitting = statuses.filter(({ context }) => fitsGlob(pattern, context));
    const failing = fitting.filter(({ status }) => !PASSING.includes(status));
    return fitting.length === 0
      ? [obstacleOf(pattern, 'missing')]
      : failing.map(({ context, status }) => obstacleOf(context, status));
  });
}

/** A pipeline's status is named `tenant/pipeline`, and those of its jobs continue that name. */
function obstacleOf(name: string, state: string): JsonObject {
  const [tenant = '', pipeline = ''] = name.split('/');
  return { reason: `the required status ${name} is ${state}`, tenant, pipeline };
}
