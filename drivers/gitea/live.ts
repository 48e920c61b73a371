/** Gitea's part in live reports. */
import type { LiveForge } from '../hosted/live/forge.ts';
import { JOB_STATES } from '../pull-requests/reporter.ts';
import { issuePath, repoPath, type GiteaClient } from './api/client.ts';
import { comment } from './api/replies.ts';

export function giteaLive(client: GiteaClient): LiveForge {
  return {
    writesPerMinute: 300,

    async ownComments(change) {
      const { login } = await client.account();
      return (await client.comments(change)).filter(({ user }) => user === login);
    },

    addComment: async (change, body) =>
      (await client.ask('POST', `${issuePath(change)}/comments`, { body }, comment)).id,

    async editComment({ project }, { id, body }) {
      await client.send('PATCH', `${repoPath(project)}/issues/comments/${id}`, { body });
    },

    async postJobMark({ project, commit }, { context, state, description, url }) {
      const status = { context, state: JOB_STATES[state], description, target_url: url };
      await client.send('POST', `${repoPath(project)}/statuses/${commit}`, status);
    },
  };
}
