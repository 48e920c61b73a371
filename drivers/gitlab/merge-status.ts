/** Finds out why GitLab would not merge a request. Its `detailed_merge_status` names only the first reason. */
import type { JsonObject } from '../../model/values/json.ts';
import { timeOf } from '../hosted/forge.ts';
import type { GitlabProject, MergeRequest } from './replies.ts';

/** These statuses mean that GitLab is still checking whether it can merge, as after each push to either branch. */
export const UNCHECKED = ['unchecked', 'checking', 'preparing', 'approvals_syncing'];

/** State, draft and approvals are judged from other fields, and Sluice's own merge finds a conflict. */
const JUDGED_ELSEWHERE = [
  'mergeable',
  'not_open',
  'draft_status',
  'not_approved',
  'conflict',
  'broken_status',
];

const REASONS = new Map(
  Object.entries({
    requested_changes: 'a reviewer has requested changes',
    discussions_not_resolved: 'it has unresolved threads',
    ci_must_pass: 'its GitLab pipeline has not passed',
    ci_still_running: 'its GitLab pipeline is still running',
    need_rebase: "it is behind its branch, and the project's merge method wants it rebased",
    merge_request_blocked: 'another merge request blocks it',
    merge_time: 'its time to merge has not come',
    commits_status: 'its source branch is gone, or has no commits',
    status_checks_must_pass: 'a required status check has not passed',
    jira_association_missing: 'it names no Jira issue',
    security_policy_violations: 'it violates a security policy',
    title_regex: 'its title does not have the form that the project asks for',
    locked_paths: 'it changes a locked path',
    locked_lfs_files: 'it changes a locked file',
  }),
);

const ENDED_PIPELINES = ['success', 'failed', 'canceled', 'skipped', 'manual'];

/** An unknown status from a later GitLab is an obstacle too, since every status but `mergeable` blocks a merge. */
export function obstaclesOf(statuses: readonly string[]): JsonObject[] {
  return [...new Set(statuses)]
    .filter((status) => !JUDGED_ELSEWHERE.includes(status) && !UNCHECKED.includes(status))
    .map((status) => ({ reason: REASONS.get(status) ?? `GitLab gives it the merge status ${status}` }));
}

/** True if the status may not be an obstacle to a gate itself, but can hide another status that is. */
export function mayHideOthers(status: string): boolean {
  return [...UNCHECKED, 'not_approved', 'merge_request_blocked', 'conflict'].includes(status);
}

/** Derives the statuses that GitLab did not name from the request's other fields. */
export function hiddenStatuses(request: MergeRequest, project: GitlabProject): string[] {
  const { base_sha: fork, start_sha: tip } = request.diff_refs ?? {};
  const isBehind = Boolean(fork && tip && fork !== tip);

  return [
    request.blocking_discussions_resolved === false ? 'discussions_not_resolved' : [],
    (timeOf(request.merge_after) ?? 0) > Date.now() ? 'merge_time' : [],
    project.merge_method !== 'merge' && isBehind ? 'need_rebase' : [],
    project.only_allow_merge_if_pipeline_succeeds ? pipelineStatuses(request, project) : [],
  ].flat();
}

function pipelineStatuses({ head_pipeline: pipeline }: MergeRequest, project: GitlabProject): string[] {
  const { status = 'failed' } = pipeline ?? {};
  if (status === 'success' || (status === 'skipped' && project.allow_merge_on_skipped_pipeline)) return [];
  return [ENDED_PIPELINES.includes(status) ? 'ci_must_pass' : 'ci_still_running'];
}
