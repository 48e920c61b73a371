import { pino } from 'pino';

import { Keystore } from '../../keys/keystore.ts';
import { openWrapper } from '../../workers/executor/sandbox/wrapper.ts';

const NO_PATHS = { readOnly: [], writable: [] };

export const SETTINGS = {
  trustedPaths: NO_PATHS,
  untrustedPaths: NO_PATHS,
  privateKeyFile: '/nowhere/id',
  defaultUsername: 'zuul',
  limits: {},
};

export function memoryShelf() {
  const records = new Map();
  return {
    read: async (path) => records.get(path),
    list: async () => [...records].map(([path, { record }]) => ({ path, record })),
    async write(path, record, revision) {
      if ((records.get(path)?.revision ?? 0) !== revision) return false;
      return Boolean(records.set(path, { record, revision: revision + 1 }));
    },
  };
}

/** What an executor needs besides its forges and folders. */
export function executorDefaults() {
  return {
    wrapper: openWrapper('nullwrap'),
    settings: SETTINGS,
    keystore: new Keystore(memoryShelf(), () => 'password'),
    log: pino({ level: 'silent' }),
  };
}
