/** The routes of the stand-in for GitLab for projects and merge requests. */
export const USERS = ['sluice', 'reviewer', 'owner', 'author', 'other'];
export const account = (username: string) => ({ id: USERS.indexOf(username) + 1, username });
export const refusal = (status: number, message: string) => ({ status, body: { message } });

const REQUEST = '/projects/{id}/merge_requests/{iid}';

export function routesOf(forge) {
  return {
    'GET /user': () => ({ body: account('sluice') }),
    'GET /projects/{id}': ({ project }) => ({
      body: {
        path_with_namespace: project,
        default_branch: forge.defaultBranch(project),
        merge_method: forge.mergeMethod,
        only_allow_merge_if_pipeline_succeeds: forge.wantsPipeline,
        permissions: {
          project_access: null,
          group_access: forge.isShared ? null : { access_level: forge.mayMerge ? 40 : 20 },
        },
      },
    }),
    'GET /personal_access_tokens/self': () => ({ body: { scopes: forge.scopes } }),
    'GET /projects/{id}/members/all/{user}': () => ({ body: { access_level: forge.mayMerge ? 40 : 20 } }),
    'GET /projects/{id}/members/all': ({ query }) => ({
      list: Object.entries({ sluice: 40, owner: 50, reviewer: 30, 'other-reviewer': 30, other: 20 })
        .filter(([name]) => name.includes(query.get('query')))
        .map(([username, access_level]) => ({ username, access_level })),
    }),
    'GET /projects/{id}/protected_branches': () => ({
      list: forge.protectedBranches.map((name) => ({ name })),
    }),
    'GET /projects/{id}/repository/branches': ({ project }) => ({
      list: forge.branches(project).map((name) => ({
        name,
        protected: forge.protectedBranches.includes(name),
      })),
    }),

    'GET /projects/{id}/merge_requests': ({ project, query }) => ({
      list: forge.mergeRequests
        .filter(
          (each) => each.project === project && ['all', each.state].includes(query.get('state') ?? 'all'),
        )
        .filter(({ branch }) => branch === (query.get('target_branch') ?? branch))
        .filter(({ updatedAt }) => Date.parse(updatedAt) >= Date.parse(query.get('updated_after') ?? '1970'))
        .map((each) => forge.describe(each))
        .reverse(),
    }),
    [`GET ${REQUEST}`]: ({ request }) => ({
      body: {
        ...forge.describe(request),
        ...(request.shownStatus && { detailed_merge_status: request.shownStatus }),
      },
    }),
    [`GET ${REQUEST}/blocks`]: ({ request }) => ({
      list: (request.blockers ?? []).map(({ state, address }) => ({
        blocking_merge_request: { state, web_url: address },
      })),
    }),
    [`GET ${REQUEST}/approval_state`]: ({ request }) => {
      const rules = forge.allRules().map(({ users, required }) => ({
        approvals_required: required,
        approved_by: request.approvers.filter((user) => users.includes(user)).map(account),
      }));
      return forge.approvalsRequired === undefined ? refusal(404, '404 Not Found') : { body: { rules } };
    },
    [`PUT ${REQUEST}`]: ({ request, body }) => {
      const {
        add_labels: added,
        remove_labels: removed = '',
        target_branch: branch,
        state_event: event,
      } = body;
      const labels = new Set([...request.labels, ...(added?.split(',') ?? [])]);

      if (added !== undefined)
        forge.setLabels(
          request,
          [...labels].filter((name) => name && !removed.split(',').includes(name)),
        );
      if (branch) forge.edit(request, { branch });
      if (event === 'close' && request.state === 'opened') forge.abandon(request);
    },
    [`GET ${REQUEST}/notes`]: ({ request, query }) => {
      const notes = request.notes.map(({ user, ...note }) => ({ ...note, author: account(user) }));
      return { list: query.get('sort') === 'asc' ? notes : notes.toReversed() };
    },
    [`POST ${REQUEST}/notes`]: ({ request, body }) => ({
      status: 201,
      body: forge.comment(request, body.body, 'sluice'),
    }),
    [`PUT ${REQUEST}/notes/{note}`]: ({ request, note, body }) => {
      const found = request.notes.find(({ id }) => id === Number(note));
      return found ? { body: Object.assign(found, body) } : refusal(404, '404 Not found');
    },

    [`GET ${REQUEST}/approvals`]: ({ request }) => {
      const counts = {
        approved: forge.approvalsLeft(request) === 0,
        approvals_required: forge.allRules().reduce((sum, { required }) => sum + required, 0),
        approvals_left: forge.approvalsLeft(request),
      };
      const approved_by = request.approvers.map((user) => ({ user: account(user) }));
      return {
        body: {
          approved_by,
          ...(forge.approvalsRequired === undefined ? { approved: approved_by.length > 0 } : counts),
        },
      };
    },
    [`POST ${REQUEST}/approve`]: ({ request, body }) => {
      if (body.sha !== request.commit) return refusal(409, 'SHA does not match HEAD of source branch');
      return request.approvers.includes('sluice')
        ? refusal(401, '401 Unauthorized')
        : forge.approve(request, 'sluice');
    },
    [`POST ${REQUEST}/unapprove`]: ({ request }) =>
      request.approvers.includes('sluice')
        ? forge.unapprove(request, 'sluice')
        : refusal(404, '404 Not found'),

    [`PUT ${REQUEST}/merge`]: ({ request, body }) => {
      if (!forge.mayMerge) return refusal(401, '401 Unauthorized');
      if (forge.describe(request).detailed_merge_status !== 'mergeable')
        return refusal(405, '405 Method Not Allowed');
      if (body.sha !== undefined && body.sha !== request.commit)
        return refusal(409, 'SHA does not match HEAD of source branch');

      request.mergedAs = forge.mergeInto(
        request.project,
        request.branch,
        request.commit,
        body.squash ? 'squash' : 'merge',
      );
      if (!request.mergedAs) return refusal(422, 'Branch cannot be merged');
      request.state = 'merged';
      forge.requestHook(request, { action: 'merge' });
      return { body: forge.describe(request) };
    },
  };
}
