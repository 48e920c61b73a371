/** What branch protection and rulesets require. They are read for every event, so a renamed check counts at once. */
import { z } from 'zod';

import type { GithubClient } from '../api/client.ts';
import { pageInfo, type Pull } from '../api/replies.ts';
import { MERGE_METHODS, type MergeMethod } from '../../pull-requests/merge-methods.ts';

/** A check has an `appId` if only that app's result counts. */
type RequiredCheck = Readonly<{ name: string; appId?: number }>;

export interface BranchRequirements {
  readonly checks: readonly RequiredCheck[];
  /** The number of required approvals. It is absent if GitHub does not say. */
  readonly approvals?: number;
  /** These are true if a ruleset requires the approval of code owners, or of teams that it names. */
  readonly wantsOwners: boolean;
  readonly wantsTeams: boolean;
  /** True if classic branch protection applies, which may require code owners too. */
  readonly isClassic: boolean;
  readonly forbiddenMethods: readonly MergeMethod[];
  /** GitHub's own verdict on the reviews, which considers code owners. It is absent if no review is required. */
  readonly reviewDecision?: string;
  readonly hasOpenConversations: boolean;
}

export const NO_REQUIREMENTS: BranchRequirements = {
  checks: [],
  approvals: 0,
  wantsOwners: false,
  wantsTeams: false,
  isClassic: false,
  forbiddenMethods: [],
  hasOpenConversations: false,
};

const statusChecks = z.object({
  contexts: z.array(z.string()),
  checks: z.array(z.object({ context: z.string(), app_id: z.number().nullable() })).default([]),
});
const protection = z.object({
  required_linear_history: z.object({ enabled: z.boolean().optional() }).optional(),
  required_status_checks: statusChecks.optional(),
});
const branch = z.object({ protected: z.boolean(), protection: protection.optional() });

const ruledCheck = z.object({ context: z.string(), integration_id: z.number().nullish() });
const ruleParameters = z.object({
  required_status_checks: z.array(ruledCheck).optional(),
  required_approving_review_count: z.number().optional(),
  require_code_owner_review: z.boolean().optional(),
  required_reviewers: z.array(z.unknown()).nullish(),
  allowed_merge_methods: z.array(z.string()).nullish(),
  required_review_thread_resolution: z.boolean().optional(),
});
const rule = z.object({ type: z.string().optional(), parameters: ruleParameters.default({}) });

const REVIEW_QUERY = `query ($owner: String!, $repo: String!, $number: Int!, $after: String) {
  repository(owner: $owner, name: $repo) {
    pullRequest(number: $number) {
      reviewDecision
      baseRef { refUpdateRule { requiresConversationResolution requiredApprovingReviewCount } }
      reviewThreads(first: 100, after: $after) { nodes { isResolved } pageInfo { hasNextPage endCursor } }
    }
  }
}`;

const reviewRule = z.object({
  requiresConversationResolution: z.boolean(),
  requiredApprovingReviewCount: z.number().nullish(),
});
const reviewedPull = z.object({
  reviewDecision: z.string().nullable(),
  baseRef: z.object({ refUpdateRule: reviewRule.nullable() }).nullable(),
  reviewThreads: z.object({ nodes: z.array(z.object({ isResolved: z.boolean() })), pageInfo }),
});
const reviewPage = z
  .object({ repository: z.object({ pullRequest: reviewedPull }) })
  .transform(({ repository: { pullRequest } }) => ({ ...pullRequest, ...pullRequest.reviewThreads }));

const CLASSIC_QUERY = `query ($owner: String!, $repo: String!, $number: Int!) {
  repository(owner: $owner, name: $repo) {
    pullRequest(number: $number) { baseRef { refUpdateRule { requiresCodeOwnerReviews } } }
  }
}`;

const ownersRule = z.object({ requiresCodeOwnerReviews: z.boolean() });
const ownedPull = z.object({ baseRef: z.object({ refUpdateRule: ownersRule.nullable() }).nullable() });
const classicReply = z
  .object({ repository: z.object({ pullRequest: ownedPull }) })
  .transform(({ repository }) => repository.pullRequest.baseRef?.refUpdateRule ?? undefined);

type Rule = z.output<typeof rule>;

/** An older server has no rulesets, and a private repository on a free plan is refused them. Both yield no rules. */
export async function readRules(client: GithubClient, project: string, name: string): Promise<Rule[]> {
  const read = () => client.list(project, 'GET /rules/branches/{branch}', { branch: name }, z.array(rule));
  return (await client.optional.read(project, 'rulesets', read)) ?? [];
}

export async function readRequirements(
  client: GithubClient,
  project: string,
  { base, number }: Pull,
): Promise<BranchRequirements> {
  const readBranch = () => client.ask(project, 'GET /branches/{branch}', { branch: base.ref }, branch);
  const [classic, rules] = await Promise.all([
    client.optional.read(project, `branch ${base.ref}`, readBranch, [404]),
    readRules(client, project, base.ref),
  ]);
  if (!classic?.protected && rules.length === 0) return NO_REQUIREMENTS;

  const pages = await client.query(project, REVIEW_QUERY, { number }, reviewPage);
  const classicRule = pages[0]?.baseRef?.refUpdateRule;
  const ruled = rules.map(({ parameters }) => parameters);
  const counts = [
    classicRule?.requiredApprovingReviewCount,
    ...ruled.map((each) => each.required_approving_review_count),
  ].filter((count) => typeof count === 'number');
  const wantsResolution =
    classicRule?.requiresConversationResolution === true ||
    ruled.some((each) => each.required_review_thread_resolution);

  const isLinear = classic?.protection?.required_linear_history?.enabled === true;

  return {
    checks: checksOf(classic, rules),
    approvals: counts.length > 0 ? Math.max(...counts) : undefined,
    wantsOwners: ruled.some((each) => each.require_code_owner_review === true),
    wantsTeams: ruled.some((each) => Boolean(each.required_reviewers?.length)),
    isClassic: Boolean(classicRule),
    forbiddenMethods: MERGE_METHODS.filter(
      (method) => (method === 'merge' && isLinear) || rules.some((each) => forbids(each, method)),
    ),
    reviewDecision: pages[0]?.reviewDecision ?? undefined,
    hasOpenConversations:
      wantsResolution && pages.some(({ nodes }) => nodes.some(({ isResolved }) => !isResolved)),
  };
}

/** True if classic protection requires code owners, or GitHub does not say. Only a stale approval makes it matter. */
export async function classicWantsOwners(
  client: GithubClient,
  project: string,
  number: number,
): Promise<boolean> {
  const read = () => client.queryOnce(project, CLASSIC_QUERY, { number }, classicReply);
  const found = await client.optional.read(project, 'code owners', read, [403, 422]);
  return found?.requiresCodeOwnerReviews ?? true;
}

function checksOf(classic: z.output<typeof branch> | undefined, rules: Rule[]): RequiredCheck[] {
  const { contexts = [], checks = [] } = classic?.protection?.required_status_checks ?? {};
  return [
    ...contexts.map((name) => requiredCheck(name, checks.find(({ context }) => context === name)?.app_id)),
    ...rules
      .flatMap(({ parameters }) => parameters.required_status_checks ?? [])
      .map((each) => requiredCheck(each.context, each.integration_id)),
  ];
}

function forbids({ type, parameters }: Rule, method: MergeMethod): boolean {
  const allowed = parameters.allowed_merge_methods;
  if (type === 'required_linear_history') return method === 'merge';
  return allowed?.length ? !allowed.includes(method) : false;
}

/** GitHub writes "any app" as `null` or as -1. */
function requiredCheck(name: string, appId: number | null | undefined): RequiredCheck {
  return { name, ...(typeof appId === 'number' && appId > 0 && { appId }) };
}
