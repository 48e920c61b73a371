import type { Driver } from '../driver.ts';
import { pullRequestDialect } from '../pull-requests/dialect.ts';
import { ALL_MERGE_MODES } from '../schema.ts';
import { githubStarter } from './starter.ts';

export const githubDriver: Driver = {
  name: 'github',
  connection: {
    paths: ['app_key', 'sshkey', 'signing_key'],
    hostname: (_name, { server = 'github.com' }) => server,
  },
  // GitHub has no way to cherry-pick a pull request, and merges with the ort strategy.
  merging: { modes: ALL_MERGE_MODES.filter((mode) => mode !== 'cherry-pick'), defaultMode: 'merge-ort' },
  ...pullRequestDialect,
  createSource: async (options) => (await import('./source.ts')).createGithubSource(options),
  starter: githubStarter,
};
