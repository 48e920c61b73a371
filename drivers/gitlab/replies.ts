/** The parts of GitLab's replies that the driver reads. */
import { z } from 'zod';

import { commitId, projectName } from '../remote/replies.ts';

/** A merge request is `locked` while it is being merged. */
const STATES = { opened: 'open', locked: 'open', merged: 'merged', closed: 'abandoned' } as const;

/** A merge request that Sluice has pushed and then closed has this label, and counts as merged. */
export const LANDED_LABEL = 'landed-by-sluice';

export const account = z.object({ id: z.number() });

export const mergeRequest = z.object({
  state: z.enum(['opened', 'locked', 'merged', 'closed']).transform((state) => STATES[state]),
  title: z.string(),
  description: z.string().nullable(),
  author: z.object({ username: z.string() }).nullable(),
  created_at: z.string(),
  updated_at: z.string(),
  target_branch: z.string(),
  source_branch: z.string().optional(),
  source_project_id: z.number().nullish(),
  target_project_id: z.number().optional(),
  force_remove_source_branch: z.boolean().nullish(),
  sha: commitId.nullable(),
  diff_refs: z
    .object({ base_sha: commitId.nullish(), start_sha: commitId.nullish(), head_sha: commitId.nullish() })
    .nullish(),
  labels: z.array(z.string()),
  draft: z.boolean().default(false),
  detailed_merge_status: z.string().default('mergeable'),
  /** This is false only if the project requires threads to be resolved. */
  blocking_discussions_resolved: z.boolean().nullish(),
  head_pipeline: z.object({ status: z.string() }).nullish(),
  merge_after: z.string().nullish(),
  merge_commit_sha: commitId.nullish(),
  squash_commit_sha: commitId.nullish(),
});

/** The Community Edition reports only `approved`. Other editions report counts, and a free plan requires none. */
export const approvalState = z.object({
  approved: z.boolean().optional(),
  approvals_required: z.number().nullish(),
  approvals_left: z.number().nullish(),
  approved_by: z.array(z.object({ user: account })),
});

export const approvalRules = z.object({
  rules: z.array(z.object({ approvals_required: z.number(), approved_by: z.array(account).default([]) })),
});

/** GitLab leaves out a blocking merge request that the user may not see. */
export const block = z.object({
  blocking_merge_request: z.object({ state: z.string(), web_url: z.string() }).nullish(),
});

/** A `system` note is one that GitLab has written to record an event. */
export const note = z.object({
  id: z.number(),
  body: z.string(),
  author: account.extend({ username: z.string() }),
  system: z.boolean().default(false),
  created_at: z.string(),
});

const level = z
  .object({ access_level: z.number() })
  .nullish()
  .transform((access) => access?.access_level ?? 0);

export const project = z.object({
  path_with_namespace: projectName.optional().catch(undefined),
  default_branch: z.string().nullish(),
  merge_method: z.string().default('merge'),
  only_allow_merge_if_pipeline_succeeds: z.boolean().nullish(),
  allow_merge_on_skipped_pipeline: z.boolean().nullish(),
  permissions: z.object({ project_access: level, group_access: level }).optional(),
});

export type MergeRequest = z.output<typeof mergeRequest>;
export type Note = z.output<typeof note>;
export type ApprovalState = z.output<typeof approvalState>;
export type GitlabProject = z.output<typeof project>;

/** Returns the branch that a merge request is made from, unless that is in a fork. */
export function headBranchOf(request: MergeRequest): string | undefined {
  return request.source_project_id === request.target_project_id ? request.source_branch : undefined;
}
