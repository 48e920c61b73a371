import type { Backend } from '../backend.ts';
import { externalRegistry } from './actors/registry.ts';
import { externalRunner } from './actors/runner.ts';
import { REGISTRY } from './messages.ts';
import { DEFAULT_SETTINGS, readSettings, type ExternalSettings } from './settings.ts';

/** Has the CI that a team already uses run a job: it pushes a branch, and waits for statuses on the commit. */
export const externalBackend: Backend<ExternalSettings> = {
  name: 'external',
  sections: ['external'],
  readSettings,
  createRunner: externalRunner,
  behaviors: [externalRegistry],

  // The settings are sent when the cell is taken, so a site that has no external job never has the cell.
  start: (settings = DEFAULT_SETTINGS, { runtime }) =>
    Promise.resolve({
      onCellOwned(cell) {
        if (cell !== REGISTRY) return;
        const message = { type: 'configure', settings } as const;
        runtime.post(REGISTRY, message, { from: 'node' }).catch(() => undefined);
      },
      gauges: () => [],
      drain: () => Promise.resolve(),
    }),
};
