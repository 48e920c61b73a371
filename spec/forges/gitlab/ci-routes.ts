/** The routes of the stand-in for GitLab for commits' statuses and for pipelines. */
import { account, refusal } from './routes.ts';

export function ciRoutes(forge) {
  return {
    'POST /projects/{id}/statuses/{commit}': ({ commit, body: { name: context, state, ...more } }) => {
      const before = forge.statuses.findLast(
        (one) => one.commit === commit && one.context === context,
      )?.state;
      if (before === 'running' && ['pending', 'running'].includes(state))
        return refusal(400, 'Cannot transition status');
      forge.statuses.push({ commit, context, state, ...more });
    },

    // The list has the jobs of all the commit's pipelines, and gives no address for them.
    'GET /projects/{id}/repository/commits/{commit}/statuses': ({ project, commit }) => {
      if (!forge.repo(project).ref(`${commit}^{commit}`)) return refusal(404, '404 Commit Not Found');

      const all = forge.statuses.map(({ context, state, user = 'sluice', ...rest }, index) => {
        return {
          id: index + 1,
          name: context,
          status: state,
          author: account(user),
          target_url: null,
          ...rest,
        };
      });
      return { list: all.filter((one) => one.commit === commit) };
    },
    'GET /projects/{id}/repository/commits': ({ project }) => ({
      list: forge
        .repo(project)
        .git('rev-list', 'main')
        .split('\n')
        .map((id) => ({ id })),
    }),

    'GET /projects/{id}/pipelines': ({ query }) => ({
      list: forge.pipelines.filter(({ ref }) => ref === query.get('ref')).reverse(),
    }),
    'POST /projects/{id}/pipelines/{pipeline}/cancel': ({ pipeline }) => ({
      body: Object.assign(forge.pipelines[pipeline - 1], { status: 'canceled' }),
    }),
  };
}
