import { baseUrlOf, type Starter } from '../starter.ts';

export const gitlabStarter: Starter = {
  title: 'GitLab',
  defaultServer: 'https://gitlab.com',
  project: { pattern: /\//, placeholder: 'group/project', example: 'my-group/shop' },

  settings: ({ server, webhookSecret, token = '' }) => `server=${server.hostname}
baseurl=${baseUrlOf(server)}
api_token=${token}
webhook_token=${webhookSecret}
live_reports=true
# If GitLab cannot reach this machine, have it asked every so many seconds instead.
# poll_interval=30`,

  pipelines: {
    check: {
      trigger: `- event: gl_merge_request
  action: [opened, changed, reopened]
- event: gl_merge_request
  action: comment
  comment: '(?im)^\\s*recheck\\s*$'`,
      require: 'open: true',
      success: 'comment: true',
      failure: 'comment: true',
    },
    gate: {
      trigger: `- event: gl_merge_request
  action: approved
- event: gl_merge_request
  action: comment
  comment: '(?im)^\\s*recheck\\s*$'`,
      require: 'approved: true',
      success: 'merge: true',
      failure: 'comment: true',
    },
  },

  steps: ({ server, project, webhookPath }) => [
    `Make an account for Sluice, and add it to ${project} as a Maintainer. Signed in as that account, make a
  personal access token with the scope api, and put it after api_token= in the site file.
  ${baseUrlOf(server)}/-/user_settings/personal_access_tokens
  A project access token does as well, but on gitlab.com it needs a paid plan.`,
    `Add a webhook.
  ${baseUrlOf(server)}/${project}/-/hooks
  URL:           https://<this site's public address>${webhookPath}
  Secret token:  the webhook_token of the site file
  Triggers:      push events, tag push events, comments, merge request events, job events and pipeline events`,
    `Protect the default branch, so that only the token's user may merge to it.
  ${baseUrlOf(server)}/${project}/-/settings/repository`,
  ],

  planSetup: async (plan, http) => (await import('./setup.ts')).planGitlabSetup(http, plan),

  async openCi({ server, token }, http) {
    const [{ gitlabCi }, { GitlabClient }] = await Promise.all([import('./ci.ts'), import('./client.ts')]);
    return gitlabCi(new GitlabClient(http, baseUrlOf(server), token));
  },
};
