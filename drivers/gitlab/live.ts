/** GitLab's part in live reports. */
import type { LiveForge } from '../hosted/live/forge.ts';
import { ignoring } from '../remote/requests/errors.ts';
import { projectPath, requestPath, type GitlabClient } from './client.ts';
import { account, note } from './replies.ts';

const STATES = {
  pending: 'pending',
  running: 'running',
  success: 'success',
  failure: 'failed',
  cancelled: 'canceled',
};

export function gitlabLive(client: GitlabClient): LiveForge {
  return {
    writesPerMinute: 30,

    async ownComments(change) {
      const { id } = await client.get('/user', account);
      const notes = await client.list(`${requestPath(change)}/notes?order_by=created_at&sort=asc`, note);
      return notes.filter(({ author }) => author.id === id);
    },

    addComment: async (change, body) =>
      (await client.create(`${requestPath(change)}/notes`, { body }, note)).id,
    editComment: (change, { id, body }) =>
      client.write('PUT', `${requestPath(change)}/notes/${id}`, { body }),

    async postJobMark({ project, commit }, { context: name, state, description, url }) {
      // A status joins the commit's own pipeline. Where that must succeed, a running job would block its own merge.
      if ((await client.project(project)).only_allow_merge_if_pipeline_succeeds) return;

      // GitLab answers 400 if the status has that state already, and 404 for a commit that only a fork has in a branch.
      const status = { name, state: STATES[state], description, target_url: url };
      await client
        .write('POST', `${projectPath(project)}/statuses/${commit}`, status)
        .catch(ignoring(400, 404));
    },
  };
}
