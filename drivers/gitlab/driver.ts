import type { Driver } from '../driver.ts';
import { ALL_MERGE_MODES } from '../schema.ts';
import { reporter, requirements, trigger } from './dialect.ts';
import { gitlabStarter } from './starter.ts';

export const gitlabDriver: Driver = {
  name: 'gitlab',
  connection: { paths: ['sshkey', 'signing_key'], hostname: (_name, { server = 'gitlab.com' }) => server },
  merging: { modes: ALL_MERGE_MODES, defaultMode: 'merge' },
  trigger,
  ...requirements,
  reporter,
  createSource: async (options) => (await import('./source.ts')).createGitlabSource(options),
  starter: gitlabStarter,
};
