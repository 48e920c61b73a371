import type { SettingValues } from '../../config/dialect.ts';
import { invariant } from '../../model/faults/invariant.ts';
import type { Driver } from '../driver.ts';
import { ALL_MERGE_MODES } from '../schema.ts';
import { reporter, requirements, trigger } from './dialect.ts';

export const localDriver: Driver = {
  name: 'local',
  connection: { required: { root: 'repos' }, paths: ['root'] },
  merging: { modes: ALL_MERGE_MODES, defaultMode: 'merge' },
  trigger,
  ...requirements,
  reporter,
  sharedFolder: rootOf,

  async createSource({ connection, log }) {
    const { createLocalSource } = await import('./source.ts');
    return createLocalSource({ name: connection.name, root: rootOf(connection.settings), log });
  },
};

function rootOf({ root }: SettingValues): string {
  invariant(root !== undefined, 'The site file requires a root of every local connection.');
  return root;
}
