/** Why GitLab would not merge a merge request. Its `detailed_merge_status` names only the first reason that it finds. */
import type { JsonObject } from '../../model/values/json.ts';
import { timeOf } from '../hosted/forge.ts';
import type { MergeRequest, Project } from './replies.ts';

/** GitLab has yet to work out whether it can merge, as after each push to either branch. */
export const UNCHECKED = ['unchecked', 'checking', 'preparing', 'approvals_syncing'];

/** The state, a draft and approvals are known from elsewhere, and a conflict is found by Sluice's own merge. */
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

/** A status that a later GitLab brings is a reason too, since all but `mergeable` keep a request from merging. */
export function obstaclesOf(statuses: readonly string[]): JsonObject[] {
  return [...new Set(statuses)]
    .filter((status) => !JUDGED_ELSEWHERE.includes(status) && !UNCHECKED.includes(status))
    .map((status) => ({ reason: REASONS.get(status) ?? `GitLab gives it the merge status ${status}` }));
}

/** True if the status is no obstacle to a gate, and yet is not GitLab's word that nothing else is. */
export function mayHideOthers(status: string): boolean {
  return [...UNCHECKED, 'not_approved', 'merge_request_blocked', 'conflict'].includes(status);
}

/** The statuses that follow from the request's other fields. */
export function hiddenStatuses(request: MergeRequest, project: Project): string[] {
  const { base_sha: fork, start_sha: tip } = request.diff_refs ?? {};
  const isBehind = Boolean(fork && tip && fork !== tip);

  return [
    request.blocking_discussions_resolved === false ? 'discussions_not_resolved' : [],
    (timeOf(request.merge_after) ?? 0) > Date.now() ? 'merge_time' : [],
    project.merge_method !== 'merge' && isBehind ? 'need_rebase' : [],
    project.only_allow_merge_if_pipeline_succeeds ? pipelineStatuses(request, project) : [],
  ].flat();
}

function pipelineStatuses({ head_pipeline: pipeline }: MergeRequest, project: Project): string[] {
  const { status = 'failed' } = pipeline ?? {};
  if (status === 'success' || (status === 'skipped' && project.allow_merge_on_skipped_pipeline)) return [];
  return [ENDED_PIPELINES.includes(status) ? 'ci_must_pass' : 'ci_still_running'];
}
