/** The stand-in's routes under `/repos/{owner}/{repo}`. Each gives only the fields that it has something to say in. */
import { randomUUID } from 'node:crypto';

import { protectionOf, whyUnmergeable } from './protection.ts';
import { OWN_APP, type Pull } from './state.ts';

export function refusal(status: number, message: string) {
  return { status, body: { message } };
}

const REVIEW_STATES = { APPROVE: 'APPROVED', REQUEST_CHANGES: 'CHANGES_REQUESTED', COMMENT: 'COMMENTED' };

export const ROUTES = {
  GET: ({ forge, project }) => ({
    body: {
      full_name: project,
      allow_merge_commit: forge.methods.includes('merge'),
      allow_squash_merge: forge.methods.includes('squash'),
      allow_rebase_merge: forge.methods.includes('rebase'),
      default_branch: forge.defaultBranch(project),
      delete_branch_on_merge: forge.deletesBranches,
      permissions: { admin: forge.isAdmin, pull: true, push: forge.mayWrite },
    },
  }),

  'GET /branches': ({ forge, project, query }) => {
    const all = forge
      .branches(project)
      .map((name) => ({ name, protected: protectionOf(forge, { project, branch: name }) !== undefined }));
    return { list: all.filter((branch) => branch.protected || query.protected !== 'true') };
  },
  'GET /branches/{branch}': ({ forge, project, branch }) => {
    const rule = protectionOf(forge, { project, branch });
    const contexts = rule?.isRuleset ? [] : (rule?.checks ?? []);
    const protection = {
      required_status_checks: { contexts, checks: contexts.map((context) => ({ context, app_id: null })) },
    };
    return { body: { name: branch, protected: rule !== undefined, protection } };
  },
  'GET /rules/branches/{branch}': ({ forge, project, branch }) => {
    const {
      isRuleset,
      checks = [],
      approvals = 0,
      conversations = false,
      owners,
      methods,
    } = protectionOf(forge, { project, branch }) ?? {};
    const rules = [
      {
        type: 'required_status_checks',
        parameters: { required_status_checks: checks.map((context) => ({ context })) },
      },
      {
        type: 'pull_request',
        parameters: {
          required_approving_review_count: approvals,
          required_review_thread_resolution: conversations,
          require_code_owner_review: owners !== undefined,
          allowed_merge_methods: methods,
        },
      },
    ];
    return { list: [...(isRuleset ? rules : []), ...forge.rulesets.flatMap((set) => set.rules)] };
  },
  'GET /collaborators/{username}/permission': ({ forge, username }) => ({
    body: { permission: username.endsWith('[bot]') ? 'none' : (forge.permissions[username] ?? 'read') },
  }),

  'GET /pulls': ({ forge, project, query }) => {
    const own = forge.pulls.filter(
      (pull) =>
        pull.project === project && pull.state === query.state && pull.branch === (query.base ?? pull.branch),
    );
    return { list: own.sort((a, b) => b.updatedAt.localeCompare(a.updatedAt)).map(listed) };
  },
  'GET /commits/{commit_sha}/pulls': ({ forge, commit_sha }) => ({
    list: forge.pulls.filter(({ commit }) => commit === commit_sha).map(listed),
  }),
  'GET /pulls/{pull_number}': ({ pull }) => ({
    body: {
      ...listed(pull),
      merged: pull.mergedAs !== undefined,
      merge_commit_sha: pull.mergedAs ?? null,
      stack: pull.stackBase && { base: { ref: pull.stackBase, sha: pull.base } },
    },
  }),

  'PATCH /pulls/{pull_number}': ({ forge, pull, body: { state, base } }) => {
    if (pull.mergedAs || (base && pull.state === 'closed')) return refusal(422, 'Validation Failed');
    if (state === 'closed' && pull.state === 'open') forge.abandon(pull);
    if (base) forge.edit(pull, { branch: base });
    return { body: listed(pull) };
  },

  'PUT /pulls/{pull_number}/merge': ({ forge, pull, body }) => {
    if (body.sha !== undefined && body.sha !== pull.commit)
      return refusal(409, 'Head branch was modified. Review and try the merge again.');
    if (pull.stackBase) return refusal(405, 'This endpoint does not support stacked pull requests.');
    if (
      !forge.mayChangeWorkflows &&
      forge
        .repo(pull.project)
        .git('diff', '--name-only', `${pull.base}...${pull.commit}`, '--', '.github/workflows')
    )
      return refusal(403, 'Resource not accessible by integration');

    const obstacle = whyUnmergeable(forge, pull, body.merge_method);
    if (obstacle) return refusal(405, obstacle);

    const sha = forge.merge(pull, body.merge_method);
    return sha ? { body: { sha, merged: true } } : refusal(405, 'Pull Request is not mergeable');
  },

  // The rules are run only in the background, and the merge takes along all that lies below in the stack.
  'PUT /pulls/{pull_number}/merge-async': ({ forge, pull, body: { sha, merge_method, merge_action } }) => {
    const uuid = randomUUID();
    const details = {
      message: 'Merge request enqueued.',
      uuid,
      merge_method,
      merge_action,
      expected_head_sha: sha,
    };
    const finish = () => {
      const message =
        sha === pull.commit ? whyUnmergeable(forge, pull, merge_method) : 'The head has changed.';
      if (message) return { status: 'failed', details: { message } };

      pull.branch = pull.stackBase ?? pull.branch;
      return {
        status: 'merged',
        details: { message: 'Pull request was merged.', sha: forge.merge(pull, merge_method) },
      };
    };
    forge.asyncMerges.set(uuid, [() => ({ status: 'pending', details }), finish]);
    return { status: 202, body: { status: 'pending', details } };
  },
  'GET /pulls/{pull_number}/merge-async/{uuid}': ({ forge, uuid }) => ({
    body: forge.asyncMerges.get(uuid).shift()(),
  }),

  'GET /pulls/{pull_number}/reviews': ({ pull }) => ({ list: pull.reviews.map(reviewJson) }),
  'POST /pulls/{pull_number}/reviews': ({ forge, pull, user, body }) => ({
    body: reviewJson(
      forge.review(pull, { user, state: REVIEW_STATES[body.event], body: body.body, commit: body.commit_id }),
    ),
  }),

  'GET /issues/{issue_number}/comments': ({ pull, query }) => ({
    list: pull.comments.filter(({ at }) => at >= (query.since ?? '')).map(commentJson),
  }),
  'POST /issues/{issue_number}/comments': ({ forge, pull, user, body }) => {
    if (body.body.length > 65_536) return refusal(422, 'Body is too long (maximum is 65536 characters)');
    return { status: 201, body: commentJson(forge.comment(pull, body.body, user)) };
  },

  'PATCH /issues/comments/{comment_id}': ({ forge, comment_id, body }) => {
    const comment = forge.pulls
      .flatMap(({ comments }) => comments)
      .find(({ id }) => id === Number(comment_id));
    return comment ? { body: commentJson(Object.assign(comment, body)) } : refusal(404, 'Not Found');
  },

  'POST /issues/{issue_number}/labels': ({ forge, pull, user, body }) => {
    for (const name of body.labels) if (!pull.labels.includes(name)) forge.label(pull, name, true, user);
    return { body: listed(pull).labels };
  },
  'DELETE /issues/{issue_number}/labels/{name}': ({ forge, pull, user, name }) => {
    if (!pull.labels.includes(name)) return refusal(404, 'Label does not exist');
    forge.label(pull, name, false, user);
    return { body: listed(pull).labels };
  },

  'GET /commits': ({ forge, project }) => ({
    list: forge
      .repo(project)
      .git('rev-list', 'main')
      .split('\n')
      .map((sha) => ({ sha })),
  }),
  'GET /actions/runs': ({ forge, query }) => ({
    list: forge.workflowRuns.filter(({ head_branch }) => head_branch === query.branch),
    within: 'workflow_runs',
  }),
  'POST /actions/runs/{run_id}/cancel': ({ forge, run_id }) => {
    const run = forge.workflowRuns.find(({ id }) => id === Number(run_id));
    if (run.status === 'completed') return refusal(409, 'Cannot cancel a workflow run that is completed.');

    Object.assign(run, { status: 'completed', conclusion: 'cancelled' });
    return { status: 202, body: {} };
  },

  'GET /commits/{ref}/statuses': ({ forge, ref }) => ({
    list: forge.statuses
      .filter(({ commit }) => commit === ref)
      .reverse()
      .map(statusJson),
  }),
  'POST /statuses/{sha}': ({ forge, project, sha, user, body }) => {
    if (body.description.length > 140)
      return refusal(422, 'description is too long (maximum is 140 characters)');
    return {
      status: 201,
      body: statusJson(
        forge.setStatus({ project, commit: sha }, body.context, body.state, user, body.description),
      ),
    };
  },

  'GET /commits/{ref}/check-runs': ({ forge, project, ref, query }) => {
    if (forge.isFineGrained && !forge.publicProjects.has(project))
      return refusal(403, 'Resource not accessible by personal access token');

    const runs = forge.checks.filter(
      ({ commit, name }) => commit === ref && name === (query.check_name ?? name),
    );
    return { list: runs.reverse().map(checkJson), within: 'check_runs' };
  },
  'POST /check-runs': ({ forge, project, user, body: { output, ...fields } }) => {
    if (!user.endsWith('[bot]')) return refusal(403, 'You must authenticate via a GitHub App.');
    return {
      status: 201,
      body: checkJson(
        forge.addCheck({ project, commit: fields.head_sha }, { ...fields, ...output }, OWN_APP),
      ),
    };
  },
  'PATCH /check-runs/{check_run_id}': ({ forge, check_run_id, body: { output, ...fields } }) => {
    const check = forge.checks.find(({ id }) => id === Number(check_run_id));
    const hasEnded = check.status !== 'completed' && fields.status === 'completed';

    Object.assign(check, fields, output, { annotations: [...check.annotations, ...output.annotations] });
    if (hasEnded) forge.checkHook(check, 'completed');
    return { body: checkJson(check) };
  },
};

function listed(pull: Pull) {
  const { project, number, state, body, draft, labels, commit, head, branch, base, createdAt, updatedAt } =
    pull;
  return {
    number,
    state,
    body: body || null,
    draft,
    title: `Change ${number}`,
    user: { login: 'author' },
    labels: labels.map((name) => ({ name })),
    head: { sha: commit, ref: head ?? 'patch-1', repo: { full_name: head ? project : 'author/fork' } },
    base: { ref: branch, sha: base, repo: { full_name: project } },
    created_at: createdAt,
    updated_at: updatedAt,
  };
}

function reviewJson({ id, user, state, commit, body, at }) {
  return { id, user: { login: user }, state, commit_id: commit, body, submitted_at: at };
}

function commentJson({ id, user, body, at }) {
  const app = user.endsWith('[bot]') ? { id: OWN_APP.id } : null;
  return { id, user: { login: user }, body, created_at: at, performed_via_github_app: app };
}

function statusJson({ id, user, context, state, description }) {
  return { id, creator: { login: user }, context, state, description };
}

function checkJson({ id, name, commit, status, conclusion, external_id, app, annotations, project }) {
  return {
    id,
    name,
    head_sha: commit,
    html_url: `https://github.test/${project}/runs/${id}`,
    status,
    conclusion,
    external_id,
    app,
    output: { annotations_count: annotations.length },
  };
}
