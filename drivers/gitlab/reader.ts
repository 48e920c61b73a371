import type { JsonObject } from '../../model/values/json.ts';
import { dependenciesIn } from '../change-text.ts';
import { parseChangeUrl } from '../hosted/change-url.ts';
import {
  withdrawalFacts,
  type ApprovalIds,
  type ChangeKey,
  type ChangeReader,
  type ChangeSnapshot,
} from '../hosted/forge.ts';
import { judgeApprovals } from './approvals.ts';
import { projectPath, requestPath, type GitlabClient } from './client.ts';
import { hiddenStatuses, mayHideOthers, obstaclesOf, UNCHECKED } from './merge-status.ts';
import {
  approvalState,
  block,
  mergeRequest,
  project as projectReply,
  type ApprovalState,
  type MergeRequest,
  type GitlabProject,
} from './replies.ts';

/** Everything that is read about a merge request. */
interface RequestDetails {
  readonly name: ChangeKey;
  readonly request: MergeRequest;
  readonly given: ApprovalState;
  readonly statuses: readonly string[];
}

/** Reads merge requests, with the approvals and statuses that decide whether they can merge. */
export class RequestReader implements ChangeReader {
  readonly #client: GitlabClient;
  readonly #baseUrl: string;

  constructor(client: GitlabClient, baseUrl: string) {
    this.#client = client;
    this.#baseUrl = baseUrl;
  }

  urlOf({ project, number }: ChangeKey): string {
    return `${this.#baseUrl}/${project}/-/merge_requests/${number}`;
  }

  labelOf({ project, number }: ChangeKey): string {
    return `${project}!${number}`;
  }

  changeNamedBy(target: string): ChangeKey | undefined {
    return parseChangeUrl(this.#baseUrl, target, /^(.+?)(?:\/-)?\/merge_requests\/(\d{1,9})(\/|$)/);
  }

  async read({ project, number }: ChangeKey): Promise<ChangeSnapshot> {
    const name = { project, number };
    const label = this.labelOf(name);
    const request = await this.request(name);
    if (request.sha === null) throw new Error(`GitLab has not prepared ${label} yet, so it has no commit.`);

    const given = await this.approvals(name);
    const statuses = request.state === 'open' ? await this.#statusesOf(name, request) : [];
    const approvals = given.approved_by.map(({ user }) => ({ id: String(user.id), counts: true }));

    // The diff is computed after a push, so for a moment its base is that of the previous commit.
    const hasDiff = (request.diff_refs?.head_sha ?? request.sha) === request.sha;
    const isUnchecked =
      request.state === 'open' && (!hasDiff || UNCHECKED.includes(request.detailed_merge_status));

    return {
      ...name,
      label,
      branch: request.target_branch,
      commit: request.sha,
      state: request.state,
      subject: request.title,
      description: request.description ?? '',
      author: request.author?.username ?? 'ghost',
      base: (hasDiff && request.diff_refs?.base_sha) || undefined,
      ref: `refs/merge-requests/${number}/head`,
      approvals,
      marks: new Set([
        request.state,
        ...request.labels.map((each) => `label ${each}`),
        ...approvals.map(({ id }) => `approval ${id}`),
      ]),
      unsettled: isUnchecked ? 'GitLab is still checking whether it can merge.' : undefined,
      facts: (known) => this.#factsOf({ name, request, given, statuses }, known),
    };
  }

  async project(project: string): Promise<{ name: string; defaultBranch?: string }> {
    const { path_with_namespace: name = project, default_branch } = await this.settings(project);
    return { name, defaultBranch: default_branch ?? undefined };
  }

  settings(project: string): Promise<GitlabProject> {
    return this.#client.get(projectPath(project), projectReply);
  }

  request(name: ChangeKey): Promise<MergeRequest> {
    return this.#client.get(requestPath(name), mergeRequest);
  }

  approvals(name: ChangeKey): Promise<ApprovalState> {
    return this.#client.get(`${requestPath(name)}/approvals`, approvalState);
  }

  /** Returns every value of `detailed_merge_status` that is known to apply. */
  async #statusesOf(name: ChangeKey, request: MergeRequest): Promise<string[]> {
    const status = request.detailed_merge_status;
    const hidden = mayHideOthers(status) ? hiddenStatuses(request, await this.settings(name.project)) : [];

    const isWaived = status === 'merge_request_blocked' && (await this.#dependsOnItsBlockers(name, request));
    return isWaived ? hidden : [status, ...hidden];
  }

  /** True if `Depends-On` names every unmerged blocker. A gate merges those first, which lifts GitLab's block. */
  async #dependsOnItsBlockers(name: ChangeKey, { description }: MergeRequest): Promise<boolean> {
    const urlIn = (target: string) => {
      const named = this.changeNamedBy(target);
      return named && this.urlOf(named).toLowerCase();
    };
    const needed = dependenciesIn(description ?? '').flatMap((target) => urlIn(target) ?? []);
    if (needed.length === 0) return false;

    const read = () => this.#client.list(`${requestPath(name)}/blocks?`, block);
    const blocks = (await this.#client.optional.read(name.project, 'blocks', read)) ?? [];
    const unmerged = blocks
      .map((each) => each.blocking_merge_request)
      .filter((other) => other?.state !== 'merged');
    return blocks.length > 0 && unmerged.every((other) => needed.includes(urlIn(other?.web_url ?? '') ?? ''));
  }

  async #factsOf(
    { name, request, given, statuses }: RequestDetails,
    approvals: ApprovalIds,
  ): Promise<JsonObject> {
    const { state, labels, draft } = request;
    const lacksApproval = statuses.includes('not_approved');
    const verdict = await judgeApprovals(this.#client, {
      name,
      given,
      standing: approvals.standing,
      lacksApproval,
    });

    return {
      open: state === 'open',
      merged: state === 'merged',
      labels,
      enoughApprovals: verdict.isApproved,
      ...withdrawalFacts(approvals),
      obstacles: [
        ...(draft ? [{ reason: 'it is a draft' }] : []),
        ...obstaclesOf(statuses),
        ...verdict.obstacles,
      ],
    };
  }
}
