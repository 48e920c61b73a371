import type { Logger } from 'pino';
import type { Site } from '../../config/site/site.ts';
import { DIALECTS } from '../../drivers/dialects.ts';
import { rootOf } from '../../drivers/local/dialect.ts';
import { createLocalSource } from '../../drivers/local/source.ts';
import type { Source, Sources } from '../../drivers/source.ts';
import { UserError } from '../../model/errors.ts';

/** The connections that hold projects. Nothing is opened or watched until it is asked for. */
export function createSources({ connections, path }: Site, log: Logger): Sources {
  const sources = new Map<string, Source>();

  for (const { name, driver, settings } of connections) {
    if (driver === 'local') {
      sources.set(name, createLocalSource({ name, root: rootOf(settings), log }));
    } else if (DIALECTS.get(driver)?.merging) {
      throw new UserError(
        `${path}: [connection ${name}] uses the ${driver} driver, with which Sluice can check a configuration ` +
          'but cannot gate. Remove the connection, or use "sluice check" on this site.',
      );
    } else {
      log.warn(`The ${driver} driver sends no reports, so [connection ${name}] has no effect.`);
    }
  }
  return sources;
}
