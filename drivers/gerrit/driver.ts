import { requireAndReject } from '../conditions.ts';
import type { Driver } from '../driver.ts';
import { ALL_MERGE_MODES } from '../schema.ts';
import { reporter } from './dialect.ts';
import { changeFilter, testsOf } from './requirement.ts';
import { gerritStarter } from './starter.ts';
import { trigger } from './trigger.ts';

export const gerritDriver: Driver = {
  name: 'gerrit',
  connection: {
    required: { server: 'review.example.org', user: 'sluice' },
    paths: ['sshkey', 'known_hosts'],
    hasOwnSection: true,
    hostname: (name, { server = name }) => server,
  },
  // Git's resolve strategy comes closest to the merges that Gerrit makes itself.
  merging: { modes: ALL_MERGE_MODES, defaultMode: 'merge-resolve' },
  trigger,
  ...requireAndReject(changeFilter, testsOf),
  reporter,
  createSource: async (options) => (await import('./source.ts')).createGerritSource(options),
  starter: gerritStarter,
};
