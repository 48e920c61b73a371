/** The parts of GitHub's replies that the driver reads. */
import { z } from 'zod';
import { commitId } from '../../remote/replies.ts';

/** GitHub gives `null` for an account that has been deleted. */
export const login = z
  .object({ login: z.string() })
  .nullish()
  .transform((user) => user?.login ?? 'ghost');

export const pageInfo = z.object({ hasNextPage: z.boolean(), endCursor: z.string().nullable() });

/** GitHub gives `null` for a fork that has been deleted. */
const repo = z.object({ full_name: z.string() }).nullish();

export const listedPull = z.object({
  number: z.number(),
  state: z.enum(['open', 'closed']),
  title: z.string(),
  body: z.string().nullable(),
  user: login,
  draft: z.boolean().default(false),
  labels: z.array(z.object({ name: z.string() })),
  head: z.object({ sha: commitId, ref: z.string().optional(), repo }),
  base: z.object({ ref: z.string(), sha: commitId, repo }),
  created_at: z.string(),
  updated_at: z.string(),
});

export const pull = listedPull.extend({
  merged: z.boolean(),
  merge_commit_sha: z.string().nullish(),
  /** This is present if the pull request is in a stack, which merges into this base from the bottom up. */
  stack: z.object({ base: z.object({ ref: z.string() }) }).nullish(),
});

export const review = z.object({
  id: z.number(),
  user: login,
  state: z.string().toLowerCase(),
  body: z.string(),
  commit_id: z.string().nullable(),
  submitted_at: z.string().nullish(),
});

export const comment = z.object({
  id: z.number(),
  user: login,
  body: z.string().default(''),
  created_at: z.string(),
  performed_via_github_app: z.object({ id: z.number(), client_id: z.string().optional() }).nullish(),
});

export const status = z.object({
  id: z.number(),
  context: z.string(),
  state: z.string(),
  description: z.string().nullish(),
  target_url: z.string().nullish(),
  creator: login,
});

export const checkRun = z.object({
  id: z.number(),
  name: z.string(),
  status: z.string(),
  conclusion: z.string().nullable(),
  external_id: z.string().nullish(),
  html_url: z.string().nullish(),
  details_url: z.string().nullish(),
  app: z.object({ id: z.number(), slug: z.string().optional() }).nullish(),
  output: z.object({ annotations_count: z.number() }),
});

export const checkRuns = z
  .object({ check_runs: z.array(checkRun) })
  .transform(({ check_runs }) => check_runs);

export type Pull = z.output<typeof pull>;
export type ListedPull = z.output<typeof listedPull>;
export type PullReview = z.output<typeof review>;
export type IssueComment = z.output<typeof comment>;
export type CheckRun = z.output<typeof checkRun>;

/** True if open pull requests lie below this one in its stack, and a merge would take them along. */
export function isStackedOnOthers({ stack, base }: Pull): boolean {
  return Boolean(stack) && stack?.base.ref !== base.ref;
}

/** Returns the branch that a pull request is made from, unless that is in a fork. */
export function headBranchOf({ head, base }: Pull): string | undefined {
  return head.repo && head.repo.full_name === base.repo?.full_name ? head.ref : undefined;
}
