/** GitHub's part in live reports. */
import type { LiveForge } from '../hosted/live/forge.ts';
import { JOB_STATES } from '../pull-requests/reporter.ts';
import type { GithubClient } from './api/client.ts';
import { comment } from './api/replies.ts';

export function githubLive(client: GithubClient, appId: string | undefined): LiveForge {
  return {
    // GitHub lets an account make 500 things an hour, and reports need their share.
    writesPerMinute: 6,

    async ownComments(change) {
      const { isApp } = await client.credentials.of(change.project);
      const login = isApp ? undefined : await client.login(change.project);

      // An app can also write in the name of a user.
      return (await client.comments(change)).filter(({ user, performed_via_github_app: app }) =>
        isApp ? user.endsWith('[bot]') && [String(app?.id), app?.client_id].includes(appId) : user === login,
      );
    },

    async addComment({ project, number }, body) {
      return (
        await client.ask(
          project,
          'POST /issues/{issue_number}/comments',
          { issue_number: number, body },
          comment,
        )
      ).id;
    },

    async editComment({ project }, { id, body }) {
      await client.send(project, 'PATCH /issues/comments/{comment_id}', { comment_id: id, body });
    },

    async postJobMark({ project, commit: sha }, { context, state, description, url }) {
      await client.send(project, 'POST /statuses/{sha}', {
        sha,
        context,
        state: JOB_STATES[state],
        description,
        target_url: url,
      });
    },
  };
}
