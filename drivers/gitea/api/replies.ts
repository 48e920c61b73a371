/** The parts of Gitea's replies that the driver reads. What Forgejo or an older Gitea lacks is optional. */
import { z } from 'zod';

import { commitId, projectName } from '../../remote/replies.ts';

export const NO_ACCOUNT = 'Ghost';

/** A deleted account is `null` in some replies, and so is the user of a review that is asked of a team. */
export const login = z
  .object({ login: z.string() })
  .nullish()
  .transform((user) => user?.login ?? NO_ACCOUNT);

/** Gitea writes an empty list as `null`. */
export function listOf<Row>(row: z.ZodType<Row>): z.ZodType<Row[]> {
  return z
    .array(row)
    .nullish()
    .transform((rows) => rows ?? []);
}

/** Gitea writes the empty text for a commit that it cannot find. */
const optionalCommit = z.union([commitId, z.literal('').transform(() => undefined)]).optional();

export const account = z.object({
  id: z.number(),
  login: z.string(),
  full_name: z.string().default(''),
  email: z.string().default(''),
});

export const repository = z.object({
  id: z.number(),
  full_name: projectName,
  default_branch: z.string(),
  archived: z.boolean().default(false),
  object_format_name: z.string().optional(),
  permissions: z.object({ admin: z.boolean(), push: z.boolean() }).optional(),
  internal_tracker: z.object({ enable_issue_dependencies: z.boolean().optional() }).nullish(),
  allow_merge_commits: z.boolean().optional(),
  allow_squash_merge: z.boolean().optional(),
  allow_rebase: z.boolean().optional(),
  allow_manual_merge: z.boolean().optional(),
  autodetect_manual_merge: z.boolean().optional(),
  default_delete_branch_after_merge: z.boolean().optional(),
});

export const label = z.object({ id: z.number(), name: z.string() });

export const listedPull = z.object({
  number: z.number(),
  state: z.enum(['open', 'closed']),
  updated_at: z.string(),
});

export const pull = listedPull.extend({
  title: z.string(),
  body: z.string().default(''),
  user: login,
  draft: z.boolean().default(false),
  labels: listOf(label),
  /** The number of comments. */
  comments: z.number(),
  created_at: z.string(),
  merged: z.boolean(),
  merge_commit_sha: z.string().nullish(),
  merge_base: optionalCommit,
  /** `label` is the head branch's name. `repo_id` is -1 once the fork has been deleted. */
  head: z.object({ label: z.string(), sha: commitId, repo_id: z.number() }),
  base: z.object({ ref: z.string(), sha: optionalCommit, repo: repository }),
});

const REVIEW_STATES: Readonly<Record<string, string>> = {
  APPROVED: 'approved',
  REQUEST_CHANGES: 'changes_requested',
  COMMENT: 'commented',
  REQUEST_REVIEW: 'requested',
};

/** The states are renamed to those that pipelines write, which are GitHub's. */
export const review = z
  .object({
    id: z.number(),
    user: login,
    team: z.object({ name: z.string() }).nullish(),
    state: z.string(),
    body: z.string().default(''),
    commit_id: z.string(),
    submitted_at: z.string(),
    /** True if the branch's protection counts this user's review. Without a list there, that takes write access. */
    official: z.boolean(),
    dismissed: z.boolean().default(false),
  })
  .transform(({ state, dismissed, ...rest }) => ({
    ...rest,
    state: dismissed ? 'dismissed' : (REVIEW_STATES[state] ?? 'pending'),
  }));

export const comment = z.object({ id: z.number(), user: login, body: z.string(), created_at: z.string() });

export const status = z.object({
  id: z.number(),
  context: z.string(),
  status: z.string(),
  creator: login,
  description: z.string().default(''),
  target_url: z.string().default(''),
});

export const combinedStatus = z.object({ statuses: listOf(status) }).transform(({ statuses }) => statuses);

/** Any reader of a repository is told this much of a branch's protection. */
export const branch = z.object({
  name: z.string(),
  protected: z.boolean(),
  required_approvals: z.number(),
  enable_status_check: z.boolean(),
  status_check_contexts: listOf(z.string()),
  user_can_push: z.boolean(),
  user_can_merge: z.boolean(),
  /** Only an administrator of the repository is told the rule's name. */
  effective_branch_protection_name: z.string().default(''),
});

export const protectionRule = z.object({
  block_on_rejected_reviews: z.boolean(),
  block_on_official_review_requests: z.boolean(),
  block_on_outdated_branch: z.boolean(),
  require_signed_commits: z.boolean(),
  enable_approvals_whitelist: z.boolean(),
});

export type Account = z.output<typeof account>;
export type GiteaRepository = z.output<typeof repository>;
export type Pull = z.output<typeof pull>;
export type PullReview = z.output<typeof review>;
export type IssueComment = z.output<typeof comment>;
export type CommitStatus = z.output<typeof status>;
export type Branch = z.output<typeof branch>;
export type ProtectionRule = z.output<typeof protectionRule>;
