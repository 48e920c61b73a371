import { requireAndReject } from '../conditions.ts';
import type { Driver } from '../driver.ts';
import { ALL_MERGE_MODES } from '../schema.ts';
import { reporter } from './dialect.ts';
import { pullRequestFilter, testsOf } from './requirement.ts';
import { githubStarter } from './starter.ts';
import { trigger } from './trigger.ts';

export const githubDriver: Driver = {
  name: 'github',
  connection: {
    paths: ['app_key', 'sshkey'],
    hostname: (_name, { server = 'github.com' }) => server,
  },
  // GitHub has no way to cherry-pick a pull request, and merges with the ort strategy.
  merging: { modes: ALL_MERGE_MODES.filter((mode) => mode !== 'cherry-pick'), defaultMode: 'merge-ort' },
  trigger,
  ...requireAndReject(pullRequestFilter, testsOf),
  reporter,
  createSource: async (options) => (await import('./source.ts')).createGithubSource(options),
  starter: githubStarter,
};
