/** Reads merge requests, with the approvals and statuses that decide whether they can merge. */
import { dependenciesIn } from '../change-text.ts';
import { parseChangeUrl } from '../hosted/change-url.ts';
import { withdrawalFacts, type ChangeKey, type ChangeReader, type ChangeSnapshot } from '../hosted/forge.ts';
import { judgeApprovals } from './approvals.ts';
import { requestPath, type GitlabClient } from './client.ts';
import { hiddenStatuses, mayHideOthers, obstaclesOf, UNCHECKED } from './merge-status.ts';
import { mayWrite } from './permissions.ts';
import { block, headBranchOf, type MergeRequest } from './replies.ts';

export type RequestSnapshot = ChangeSnapshot & { readonly request: MergeRequest };

export function gitlabReader(client: GitlabClient): ChangeReader {
  return {
    urlOf: (name) => urlOf(client, name),
    labelOf,
    changeNamedBy: (target) => changeNamedBy(client, target),
    mayWrite: (project, user) => mayWrite(client, project, user),
    read: ({ project, number }) => readSnapshot(client, { project, number }),

    async project(project) {
      const { path_with_namespace: name = project, default_branch } = await client.project(project);
      return { name, defaultBranch: default_branch ?? undefined };
    },
  };
}

function urlOf({ baseUrl }: GitlabClient, { project, number }: ChangeKey): string {
  return `${baseUrl}/${project}/-/merge_requests/${number}`;
}

function labelOf({ project, number }: ChangeKey): string {
  return `${project}!${number}`;
}

function changeNamedBy({ baseUrl }: GitlabClient, target: string): ChangeKey | undefined {
  return parseChangeUrl(baseUrl, target, /^(.+?)(?:\/-)?\/merge_requests\/(\d{1,9})(\/|$)/);
}

export async function readSnapshot(client: GitlabClient, name: ChangeKey): Promise<RequestSnapshot> {
  const label = labelOf(name);
  const request = await client.mergeRequest(name);
  const { state, labels } = request;
  if (request.sha === null) throw new Error(`GitLab has not prepared ${label} yet, so it has no commit.`);

  const given = await client.approvals(name);
  const statuses = state === 'open' ? await statusesOf(client, name, request) : [];
  const approvals = given.approved_by.map(({ user }) => ({ id: String(user.id), counts: true }));

  // The diff is computed after a push, so for a moment its base is that of the previous commit.
  const hasDiff = (request.diff_refs?.head_sha ?? request.sha) === request.sha;
  const isUnchecked = state === 'open' && (!hasDiff || UNCHECKED.includes(request.detailed_merge_status));

  return {
    project: name.project,
    number: name.number,
    request,
    label,
    branch: request.target_branch,
    commit: request.sha,
    state,
    headBranch: headBranchOf(request),
    subject: request.title,
    description: request.description ?? '',
    author: request.author?.username ?? 'ghost',
    base: (hasDiff && request.diff_refs?.base_sha) || undefined,
    ref: `refs/merge-requests/${name.number}/head`,
    approvals,
    marks: new Set([
      state,
      ...(request.draft ? ['draft'] : []),
      ...labels.map((each) => `label ${each}`),
      ...approvals.map(({ id }) => `approval ${id}`),
    ]),
    unsettled: isUnchecked ? 'GitLab is still checking whether it can merge.' : undefined,

    async facts(ids) {
      const lacksApproval = statuses.includes('not_approved');
      const verdict = await judgeApprovals(client, { name, given, standing: ids.standing, lacksApproval });
      const draft = request.draft ? [{ reason: 'it is a draft' }] : [];

      return {
        open: state === 'open',
        merged: state === 'merged',
        labels,
        enoughApprovals: verdict.isApproved,
        ...withdrawalFacts(ids),
        obstacles: [...draft, ...obstaclesOf(statuses), ...verdict.obstacles],
      };
    },
  };
}

/** Returns every value of `detailed_merge_status` that is known to apply. */
async function statusesOf(client: GitlabClient, name: ChangeKey, request: MergeRequest): Promise<string[]> {
  const status = request.detailed_merge_status;
  const hidden = mayHideOthers(status) ? hiddenStatuses(request, await client.project(name.project)) : [];

  const isWaived = status === 'merge_request_blocked' && (await namesBlockers(client, name, request));
  return isWaived ? hidden : [status, ...hidden];
}

/** True if `Depends-On` names every unmerged blocker. A gate merges those first, which lifts GitLab's block. */
async function namesBlockers(client: GitlabClient, name: ChangeKey, request: MergeRequest): Promise<boolean> {
  const urlIn = (target: string) => {
    const named = changeNamedBy(client, target);
    return named && urlOf(client, named).toLowerCase();
  };
  const needed = dependenciesIn(request.description ?? '').flatMap((target) => urlIn(target) ?? []);
  if (needed.length === 0) return false;

  const list = () => client.list(`${requestPath(name)}/blocks?`, block);
  const blocks = (await client.optional.read(name.project, 'blocks', list)) ?? [];
  const blockers = blocks.map((each) => each.blocking_merge_request);
  const unmerged = blockers.filter((other) => other?.state !== 'merged');
  return blocks.length > 0 && unmerged.every((other) => needed.includes(urlIn(other?.web_url ?? '') ?? ''));
}
