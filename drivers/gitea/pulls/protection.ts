/** Reads a branch's protection, and judges a pull request by it as Gitea's merge button would. */
import { LRUCache } from 'lru-cache';
import type { z } from 'zod';

import type { JsonObject } from '../../../model/values/json.ts';
import { ignoring } from '../../remote/requests/errors.ts';
import { encodePath, RECENT, repoPath, type GiteaClient } from '../api/client.ts';
import {
  branch,
  protectionRule,
  type Branch,
  type CommitStatus,
  type ProtectionRule,
  type PullReview,
} from '../api/replies.ts';
import { fitsGlob } from './glob.ts';

const PASSING = ['success', 'skipped'];

export interface Protection extends Branch {
  /** This is absent if the branch has no rule, if it was not needed, or if the token's account may not read it. */
  readonly rule?: ProtectionRule;
}

export type Age = 'recent' | 'fresh';

export class Protections {
  readonly #client: GiteaClient;
  readonly #branches = new LRUCache<string, Branch>(RECENT);
  readonly #rules = new LRUCache<string, ProtectionRule>(RECENT);

  constructor(client: GiteaClient) {
    this.#client = client;
  }

  branch(project: string, name: string, age: Age): Promise<Branch> {
    return this.#read(this.#branches, `${repoPath(project)}/branches/${encodePath(name)}`, branch, age);
  }

  /** Gitea names the rule of a branch only to an administrator. */
  async rule(project: string, of: Branch, age: Age): Promise<ProtectionRule | undefined> {
    const name = of.effective_branch_protection_name;
    const path = `${repoPath(project)}/branch_protections/${encodeURIComponent(name)}`;
    return name ? this.#read(this.#rules, path, protectionRule, age).catch(ignoring(404)) : undefined;
  }

  async #read<Value extends object>(
    known: LRUCache<string, Value>,
    path: string,
    schema: z.ZodType<Value>,
    age: Age,
  ): Promise<Value> {
    const recent = age === 'recent' && known.get(path);
    if (recent) return recent;

    const value = await this.#client.get(path, schema);
    known.set(path, value);
    return value;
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
