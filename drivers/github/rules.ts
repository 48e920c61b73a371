/** What branch protection and rulesets ask of a pull request. It is read for every event, so a renamed check counts at once. */
import { z } from 'zod';

import { ignoring } from '../remote/http.ts';
import type { GithubClient } from './client.ts';
import { pageInfo, type Pull } from './replies.ts';

export interface Demands {
  /** With an app's id where only that app's word counts. */
  readonly checks: readonly { readonly name: string; readonly appId?: number }[];
  readonly approvals: number;
  /** GitHub's own verdict on the reviews, which knows of code owners. Absent where none are needed. */
  readonly reviewDecision?: string;
  readonly hasOpenConversations: boolean;
}

export const NO_DEMANDS: Demands = { checks: [], approvals: 0, hasOpenConversations: false };

const branch = z.object({
  protected: z.boolean(),
  protection: z
    .object({
      required_status_checks: z
        .object({
          contexts: z.array(z.string()),
          checks: z.array(z.object({ context: z.string(), app_id: z.number().nullable() })).default([]),
        })
        .optional(),
    })
    .optional(),
});

const rule = z.object({
  parameters: z
    .object({
      required_status_checks: z
        .array(z.object({ context: z.string(), integration_id: z.number().nullish() }))
        .optional(),
      required_approving_review_count: z.number().optional(),
      required_review_thread_resolution: z.boolean().optional(),
    })
    .default({}),
});

const REVIEW_QUERY = `query ($owner: String!, $repo: String!, $number: Int!, $after: String) {
  repository(owner: $owner, name: $repo) {
    pullRequest(number: $number) {
      reviewDecision
      baseRef { refUpdateRule { requiresConversationResolution } }
      reviewThreads(first: 100, after: $after) { nodes { isResolved } pageInfo { hasNextPage endCursor } }
    }
  }
}`;

const reviewPage = z
  .object({
    repository: z.object({
      pullRequest: z.object({
        reviewDecision: z.string().nullable(),
        baseRef: z
          .object({ refUpdateRule: z.object({ requiresConversationResolution: z.boolean() }).nullable() })
          .nullable(),
        reviewThreads: z.object({ nodes: z.array(z.object({ isResolved: z.boolean() })), pageInfo }),
      }),
    }),
  })
  .transform(({ repository: { pullRequest } }) => ({ ...pullRequest, ...pullRequest.reviewThreads }));

export async function readDemands(
  client: GithubClient,
  project: string,
  { base, number }: Pull,
): Promise<Demands> {
  const [classic, rules = []] = await Promise.all([
    client.ask(project, 'GET /branches/{branch}', { branch: base.ref }, branch).catch(ignoring(404)),
    // An older server has no rulesets, and a private repository on a free plan is refused them.
    client
      .list(project, 'GET /rules/branches/{branch}', { branch: base.ref }, z.array(rule))
      .catch(ignoring(403, 404)),
  ]);
  if (!classic?.protected && rules.length === 0) return NO_DEMANDS;

  const pages = await client.query(project, REVIEW_QUERY, { number }, reviewPage);
  const ruled = rules.map(({ parameters }) => parameters);
  const wantsResolution =
    pages[0]?.baseRef?.refUpdateRule?.requiresConversationResolution === true ||
    ruled.some((each) => each.required_review_thread_resolution);

  const { contexts = [], checks = [] } = classic?.protection?.required_status_checks ?? {};
  return {
    checks: [
      ...contexts.map((name) => demand(name, checks.find(({ context }) => context === name)?.app_id)),
      ...ruled
        .flatMap((each) => each.required_status_checks ?? [])
        .map((each) => demand(each.context, each.integration_id)),
    ],
    approvals: Math.max(0, ...ruled.map((each) => each.required_approving_review_count ?? 0)),
    reviewDecision: pages[0]?.reviewDecision ?? undefined,
    hasOpenConversations:
      wantsResolution && pages.some(({ nodes }) => nodes.some(({ isResolved }) => !isResolved)),
  };
}

/** GitHub writes "any app" as `null` or as -1. */
function demand(name: string, appId: number | null | undefined): Demands['checks'][number] {
  return { name, ...(typeof appId === 'number' && appId > 0 && { appId }) };
}
