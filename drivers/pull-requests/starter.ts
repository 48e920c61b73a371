/** What `sluice init` writes for the pipeline `check`, on GitHub and on Gitea. */
export const CHECK_PIPELINE = {
  trigger: `- event: pull_request
  action: [opened, changed, reopened]
- event: pull_request
  action: comment
  comment: '(?im)^\\s*recheck\\s*$'`,
  require: 'open: true',
  start: 'status: pending\ncomment: false',
  success: 'status: success',
  failure: 'status: failure',
};
