import type { Driver } from '../driver.ts';
import { pullRequestDialect } from '../pull-requests/dialect.ts';
import { ALL_MERGE_MODES } from '../schema.ts';
import { giteaStarter } from './starter.ts';

const shared: Omit<Driver, 'name'> = {
  connection: {
    needed: { baseurl: 'https://git.example.org' },
    paths: ['signing_key'],
    hostname: (name, { baseurl = '' }) => URL.parse(baseurl)?.hostname ?? name,
  },
  merging: { modes: ALL_MERGE_MODES, defaultMode: 'merge-ort' },
  ...pullRequestDialect,
  createSource: async (options) => (await import('./source.ts')).createGiteaSource(options),
};

export const giteaDriver: Driver = { name: 'gitea', ...shared, starter: giteaStarter };

/** Forgejo is a fork of Gitea. The driver asks the server for its version, so the name makes no difference. */
export const forgejoDriver: Driver = { name: 'forgejo', ...shared };
