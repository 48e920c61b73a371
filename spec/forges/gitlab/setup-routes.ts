/** The routes of the stand-in for GitLab for a project's webhooks and protection. */
const NOT_FOUND = { status: 404, body: { message: '404 Not found' } };

export function setupRoutes(forge) {
  return {
    // GitLab never shows a token.
    'GET /projects/{id}/hooks': () => ({
      list: forge.hooks.map(({ token, ...hook }) => ({
        ...hook,
        alert_status: forge.isHookDisabled ? 'temporarily_disabled' : 'executable',
      })),
    }),
    'POST /projects/{id}/hooks': ({ body }) => void forge.hooks.push({ ...body, id: forge.hooks.length + 1 }),
    'PUT /projects/{id}/hooks/{hook}': ({ hook, body }) => ({
      body: Object.assign(forge.hooks[hook - 1], body),
    }),
    'GET /projects/{id}/hooks/{hook}/events': () => ({
      list: forge.hookAnswers.toReversed().map((response_status) => ({ response_status })),
    }),

    'GET /projects/{id}/repository/branches/{name}': ({ project, name }) =>
      forge.tip(name, project)
        ? { body: { name, protected: forge.protectedBranches.includes(name) } }
        : NOT_FOUND,
    'GET /projects/{id}/protected_branches/{name}': ({ name }) => {
      const levels = [{ access_level: 40 }];
      const rule = { name, push_access_levels: levels, merge_access_levels: levels };
      return forge.protectedBranches.includes(name) ? { body: rule } : NOT_FOUND;
    },
    'POST /projects/{id}/protected_branches': ({ body: { name } }) =>
      forge.protectedBranches.includes(name)
        ? { status: 409, body: { message: `Protected branch '${name}' already exists` } }
        : void forge.protectedBranches.push(name),
  };
}
