import type { Backend } from '../backend.ts';
import { gearmanRegistry } from './actors/registry.ts';
import { gearmanRunner } from './actors/runner.ts';
import { readSettings, type GearmanSettings } from './settings.ts';

/** Hands builds to Gearman workers, such as Jenkins, as Zuul v2 did. */
export const gearmanBackend: Backend<GearmanSettings> = {
  name: 'gearman',
  sections: ['gearman', 'gearman_server'],
  readSettings,
  migrateSettings: ({ urlPattern }, includes) => ({
    gearman: { includes: includes.join(':'), url_pattern: urlPattern },
  }),
  createRunner: gearmanRunner,
  behaviors: [gearmanRegistry],
  asksAnew: true,
  start: async (settings, host, siteUrl) =>
    (await import('./start.ts')).startGearman(settings, host, siteUrl),
  offerRefs: async (host) => (await import('./offered-refs.ts')).offeredRefs(host),
};
