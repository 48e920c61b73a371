import { CHECK_PIPELINE } from '../pull-requests/starter.ts';
import { baseUrlOf, type Starter } from '../starter.ts';

export const githubStarter: Starter = {
  title: 'GitHub',
  usage: "sluice init ci --github my-org/shop --test 'make check'",
  defaultServer: 'https://github.com',
  project: { pattern: /^[^/]+\/[^/]+$/, placeholder: 'owner/repo', example: 'my-org/shop' },

  settings: ({ server, webhookSecret, token = '' }) => `server=${server.hostname}
baseurl=${baseUrlOf(server)}
api_token=${token}
webhook_token=${webhookSecret}
live_reports=true
# If GitHub cannot reach this machine, have it asked every so many seconds instead.
# poll_interval=30`,

  pipelines: {
    check: CHECK_PIPELINE,
    gate: {
      trigger: `- event: pull_request_review
  action: submitted
  state: approved
- event: pull_request
  action: ready_for_review
- event: pull_request
  action: status
  status: '.*:main/check:success'
- event: check_run
  action: completed
  check: '.*:success'`,
      require: 'review:\n  - type: approved\n    permission: write',
      start: 'status: pending\ncomment: false',
      success: 'status: success\nmerge: true',
      failure: 'status: failure',
      dequeue: 'status: failure',
    },
  },

  steps: ({ server, project, webhookPath }) => [
    `Make a classic token with the scopes repo and workflow, and put it after api_token= in the site file.
  ${baseUrlOf(server)}/settings/tokens/new?scopes=repo,workflow
  Its account, which Sluice acts as, needs the role Write in ${project}.`,
    `Add a webhook, or turn on poll_interval in the site file if GitHub cannot reach this machine.
  ${baseUrlOf(server)}/${project}/settings/hooks/new
  Payload URL:   https://<this site's public address>${webhookPath}
  Content type:  application/json
  Secret:        the webhook_token of the site file
  Events:        everything`,
    `Protect the default branch, and require the status main/gate, so that only Sluice merges.
  Leave "Require branches to be up to date" off: the gate sees to that.
  ${baseUrlOf(server)}/${project}/settings/branches`,
  ],

  planSetup: async (plan, http, log) => (await import('./apply.ts')).planSetup(plan, http, log),
  openCi: async (plan, http, log) => (await import('./apply.ts')).openCi(plan, http, log),
};
