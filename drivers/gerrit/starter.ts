import { baseUrlOf, type Starter } from '../starter.ts';

export const gerritStarter: Starter = {
  title: 'Gerrit',
  usage: 'sluice init ci --gerrit shop --server https://review.example.org',
  project: { pattern: /./, placeholder: 'project', example: 'shop' },

  settings: ({ server }) => `server=${server.hostname}
baseurl=${baseUrlOf(server)}
port=29418
user=sluice
sshkey=gerrit_key
known_hosts=known_hosts
# The account's HTTP password. Without it, all goes over SSH.
password=`,

  pipelines: {
    check: {
      trigger: `- event: patchset-created
- event: change-restored
- event: comment-added
  comment: '(?im)^\\s*recheck\\s*$'`,
      require: 'open: true',
      success: 'Verified: 1',
      failure: 'Verified: -1',
    },
    gate: {
      trigger: `- event: comment-added
  approval-change: [{ Code-Review: 2 }]
- event: comment-added
  approval-change: [{ Verified: 1 }]
- event: wip-state-changed`,
      require: 'approval: [{ Code-Review: 2 }, { Verified: [1, 2] }]',
      success: 'Verified: 2\nsubmit: true',
      failure: 'Verified: -2',
    },
  },

  steps: ({ server, project }) => [
    `In the site's folder, make a key, and have an administrator create the account.
  ssh-keygen -t ed25519 -N '' -f gerrit_key
  ssh -p 29418 ${server.hostname} gerrit create-account --group '"Service Users"' --ssh-key - sluice < gerrit_key.pub`,
    `Record Gerrit's host key, and compare it with the one that your administrator names.
  ssh-keyscan -p 29418 ${server.hostname} > known_hosts`,
    `Give ${project} a label Verified from -2 to +2. Let the account stream events, vote on that label and submit.
  ${baseUrlOf(server)}/admin/repos/${project},access`,
    "Put the account's HTTP password after password= in the site file.",
  ],
};
