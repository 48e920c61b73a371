import type { JsonObject } from '../../model/values/json.ts';
import { dependenciesIn } from '../change-text.ts';
import { changeAt } from '../hosted/change-url.ts';
import {
  withdrawal,
  type Approvals,
  type ChangeName,
  type ChangeReader,
  type Snapshot,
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
  type Project,
} from './replies.ts';

/** All that is read of a merge request. */
interface Reading {
  readonly name: ChangeName;
  readonly request: MergeRequest;
  readonly given: ApprovalState;
  readonly statuses: readonly string[];
}

export class RequestReader implements ChangeReader {
  readonly #client: GitlabClient;
  readonly #baseUrl: string;

  constructor(client: GitlabClient, baseUrl: string) {
    this.#client = client;
    this.#baseUrl = baseUrl;
  }

  urlOf({ project, number }: ChangeName): string {
    return `${this.#baseUrl}/${project}/-/merge_requests/${number}`;
  }

  labelOf({ project, number }: ChangeName): string {
    return `${project}!${number}`;
  }

  nameIn(target: string): ChangeName | undefined {
    return changeAt(this.#baseUrl, target, /^(.+?)(?:\/-)?\/merge_requests\/(\d{1,9})(\/|$)/);
  }

  async read({ project, number }: ChangeName): Promise<Snapshot> {
    const name = { project, number };
    const label = this.labelOf(name);
    const request = await this.request(name);
    if (request.sha === null) throw new Error(`GitLab has not prepared ${label} yet, so it has no commit.`);

    const given = await this.approvals(name);
    const statuses = request.state === 'open' ? await this.#statusesOf(name, request) : [];
    const approvals = given.approved_by.map(({ user }) => ({ id: String(user.id), counts: true }));

    // The diff is made after a push, so for a moment its base is that of the commit before.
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

  settings(project: string): Promise<Project> {
    return this.#client.get(projectPath(project), projectReply);
  }

  request(name: ChangeName): Promise<MergeRequest> {
    return this.#client.get(requestPath(name), mergeRequest);
  }

  approvals(name: ChangeName): Promise<ApprovalState> {
    return this.#client.get(`${requestPath(name)}/approvals`, approvalState);
  }

  /** Every value of `detailed_merge_status` that is known to apply. */
  async #statusesOf(name: ChangeName, request: MergeRequest): Promise<string[]> {
    const status = request.detailed_merge_status;
    const hidden = mayHideOthers(status) ? hiddenStatuses(request, await this.settings(name.project)) : [];

    const isWaived = status === 'merge_request_blocked' && (await this.#dependsOnItsBlockers(name, request));
    return isWaived ? hidden : [status, ...hidden];
  }

  /** A gate merges what a request depends on first, and then GitLab no longer blocks it. */
  async #dependsOnItsBlockers(name: ChangeName, { description }: MergeRequest): Promise<boolean> {
    const urlIn = (target: string) => {
      const named = this.nameIn(target);
      return named && this.urlOf(named).toLowerCase();
    };
    const needed = dependenciesIn(description ?? '').flatMap((target) => urlIn(target) ?? []);
    if (needed.length === 0) return false;

    const read = () => this.#client.list(`${requestPath(name)}/blocks?`, block, () => false);
    const blocks = (await this.#client.optional.read(name.project, 'blocks', read)) ?? [];
    const unmerged = blocks
      .map((each) => each.blocking_merge_request)
      .filter((other) => other?.state !== 'merged');
    return blocks.length > 0 && unmerged.every((other) => needed.includes(urlIn(other?.web_url ?? '') ?? ''));
  }

  async #factsOf({ name, request, given, statuses }: Reading, approvals: Approvals): Promise<JsonObject> {
    const { state, labels, draft } = request;
    const question = {
      name,
      given,
      standing: approvals.standing,
      isWanting: statuses.includes('not_approved'),
    };
    const verdict = await judgeApprovals(this.#client, question);

    return {
      open: state === 'open',
      merged: state === 'merged',
      labels,
      enoughApprovals: verdict.isApproved,
      ...withdrawal(approvals),
      obstacles: [
        ...(draft ? [{ reason: 'it is a draft' }] : []),
        ...obstaclesOf(statuses),
        ...verdict.obstacles,
      ],
    };
  }
}
