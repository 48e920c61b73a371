import { z } from 'zod';

import type { JsonObject } from '../../model/json.ts';
import { changeAt } from '../hosted/addresses.ts';
import {
  withdrawal,
  type Approvals,
  type ChangeName,
  type ChangeReader,
  type Snapshot,
} from '../hosted/forge.ts';
import { Hesitations } from '../hosted/hesitation.ts';
import { commitId } from '../remote/replies.ts';

import { requestPath, type GitlabClient } from './client.ts';

/** `locked` is the moment in which it is being merged. */
const STATES = { opened: 'open', locked: 'open', merged: 'merged', closed: 'abandoned' } as const;

const mergeRequest = z.object({
  state: z.enum(['opened', 'locked', 'merged', 'closed']).transform((state) => STATES[state]),
  title: z.string(),
  description: z.string().nullable(),
  author: z.object({ username: z.string() }).nullable(),
  target_branch: z.string(),
  sha: commitId.nullable(),
  diff_refs: z.object({ base_sha: commitId.nullish() }).nullish(),
  labels: z.array(z.string()),
  draft: z.boolean().default(false),
  detailed_merge_status: z.string().default('mergeable'),
  merge_commit_sha: commitId.nullish(),
  squash_commit_sha: commitId.nullish(),
});

/** Only the paid editions count approvals. */
const approvalState = z.object({
  approved: z.boolean().optional(),
  approvals_required: z.number().optional(),
  approvals_left: z.number().optional(),
  approved_by: z.array(z.object({ user: z.object({ id: z.number() }) })),
});

export type MergeRequest = z.output<typeof mergeRequest>;
type ApprovalState = z.output<typeof approvalState>;

/** The values of `detailed_merge_status` that do not pass by themselves. A conflict is found by Sluice's own merge. */
const OBSTACLES = new Map<string, JsonObject>([
  ['not_approved', { reason: 'it lacks a required approval', isApproval: true }],
  ['requested_changes', { reason: 'a reviewer has requested changes' }],
  ['discussions_not_resolved', { reason: 'it has unresolved threads' }],
  ['ci_must_pass', { reason: 'its GitLab pipeline has not passed' }],
  ['status_checks_must_pass', { reason: 'a required status check has not passed' }],
  ['jira_association_missing', { reason: 'it names no Jira issue' }],
  ['security_policy_violations', { reason: 'it violates a security policy' }],
  ['title_regex', { reason: 'its title does not have the form that the project asks for' }],
  ['locked_paths', { reason: 'it changes a locked path' }],
  ['locked_lfs_files', { reason: 'it changes a locked file' }],
]);

export class RequestReader implements ChangeReader {
  readonly #client: GitlabClient;
  readonly #baseUrl: string;
  readonly #hesitations = new Hesitations();

  constructor(client: GitlabClient, baseUrl: string) {
    this.#client = client;
    this.#baseUrl = baseUrl;
  }

  urlOf({ project, number }: ChangeName): string {
    return `${this.#baseUrl}/${project}/-/merge_requests/${number}`;
  }

  nameIn(target: string): ChangeName | undefined {
    return changeAt(this.#baseUrl, target, /^(.+?)(?:\/-)?\/merge_requests\/(\d{1,9})(\/|$)/);
  }

  async read(name: ChangeName): Promise<Snapshot> {
    const { project, number } = name;
    const label = `${project}!${number}`;
    const request = await this.request(name);
    const given = await this.approvals(name);

    // A new merge request has no commit until GitLab has prepared it.
    if (request.sha === null) {
      this.#hesitations.allow(label, `GitLab is still preparing ${label}.`);
      throw new Error('It has no commit.');
    }

    return {
      ...{ project, number, label, branch: request.target_branch, commit: request.sha, state: request.state },
      ...{
        subject: request.title,
        description: request.description ?? '',
        author: request.author?.username ?? 'ghost',
      },
      base: request.diff_refs?.base_sha ?? undefined,
      ref: `refs/merge-requests/${number}/head`,
      approvals: given.approved_by.map(({ user }) => ({ id: String(user.id) })),
      facts: (approvals) => factsOf(request, given, approvals),
    };
  }

  request(name: ChangeName): Promise<MergeRequest> {
    return this.#client.get(requestPath(name), mergeRequest);
  }

  approvals(name: ChangeName): Promise<ApprovalState> {
    return this.#client.get(`${requestPath(name)}/approvals`, approvalState);
  }
}

function factsOf(request: MergeRequest, given: ApprovalState, approvals: Approvals): JsonObject {
  const { state, labels, draft } = request;
  const isApprovedThere =
    given.approvals_left === undefined ? given.approved === true : given.approvals_left === 0;

  // GitLab may let an approval outlive its commit. Here it names one.
  const required = given.approvals_required ?? 0;
  const wanted = Math.max(required, Math.min(1, given.approved_by.length));
  const isOutdated = isApprovedThere && approvals.standing.size < wanted;

  return {
    ...{ open: state === 'open', merged: state === 'merged', labels },
    enoughApprovals: isApprovedThere && !isOutdated,
    ...withdrawal(approvals),
    obstacles: [
      draft ? { reason: 'it is a draft' } : [],
      OBSTACLES.get(request.detailed_merge_status) ?? [],
      isOutdated && required > 0
        ? { reason: 'its approvals were given to an earlier commit or another branch' }
        : [],
    ].flat(),
  };
}
