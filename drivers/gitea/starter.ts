import { CHECK_PIPELINE } from '../pull-requests/starter.ts';
import { baseUrlOf, type Starter } from '../starter.ts';

export const giteaStarter: Starter = {
  title: 'Gitea or Forgejo',
  usage: "sluice init ci --gitea my-org/shop --server https://git.example.org --test 'make check' --apply",
  project: { pattern: /^[^/]+\/[^/]+$/, placeholder: 'owner/repo', example: 'my-org/shop' },

  settings: ({ server, webhookSecret, token = '' }) => `baseurl=${baseUrlOf(server)}
api_token=${token}
webhook_token=${webhookSecret}
# The committer of what lands, and a private SSH key to sign it with.
# committer_name=Sluice
# committer_email=sluice@example.org
# signing_key=/etc/sluice/signing-key
# If the forge cannot reach this machine, have it asked every so many seconds instead.
# poll_interval=10`,

  pipelines: {
    check: CHECK_PIPELINE,
    gate: {
      trigger: `- event: pull_request_review
  action: submitted
  state: approved
- event: pull_request
  action: [ready_for_review, changed]
- event: pull_request
  action: comment
  comment: '(?im)^\\s*recheck\\s*$'
# Another CI's status may be the last thing that the branch's protection requires.
- event: pull_request
  action: status
  status: '.*:success'
  # The pipelines' own results must not send a change that has failed back to the gate.
  reject:
    status: '.*:main/gate:failure'`,
      require: 'review:\n  - type: approved\n    permission: write',
      start: 'status: pending\ncomment: false',
      success: 'status: success\nmerge: true',
      failure: 'status: failure',
      dequeue: 'status: pending\ncomment: false',
    },
  },

  steps: ({ server, project, webhookPath }) => [
    `Make an account for Sluice, and add it to ${project} as an administrator. Signed in as that account, make a token
  that may write issue and repository, and read organization and user. Put it after api_token= in the site file.
  ${baseUrlOf(server)}/user/settings/applications`,
    `Add a webhook, or turn on poll_interval in the site file if the forge cannot reach this machine.
  ${baseUrlOf(server)}/${project}/settings/hooks
  Target URL:  https://<this site's public address>${webhookPath}
  Secret:      the webhook_token of the site file
  Trigger on:  all events`,
    `Protect the default branch. Allow only Sluice's account to push, and require the status main/gate.
  ${baseUrlOf(server)}/${project}/settings/branches`,
    `Among the merge styles for pull requests, allow "Manually merged", which is how Sluice marks what it has pushed.
  ${baseUrlOf(server)}/${project}/settings`,
  ],

  planSetup: async (plan, http) => (await import('./setup/apply.ts')).planGiteaSetup(http, plan),

  async openCi({ server, token }, http) {
    const [{ giteaCi }, { GiteaClient }] = await Promise.all([import('./ci.ts'), import('./api/client.ts')]);
    return giteaCi(new GiteaClient(http, baseUrlOf(server), token));
  },
};
