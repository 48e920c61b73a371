import type { Logger } from 'pino';
import type { Connection, Site } from '../../config/site/site.ts';
import { DIALECTS } from '../../drivers/dialects.ts';
import { rootOf } from '../../drivers/local/dialect.ts';
import { createLocalSource } from '../../drivers/local/source.ts';
import type { Source, SourceOptions, Sources } from '../../drivers/source.ts';
import { UserError } from '../../model/errors.ts';

type Factory<Made> = (options: SourceOptions) => Promise<Made>;

/** By driver. A driver's code is loaded only when a site uses it, so that a local-only node stays small. */
const REMOTE_SOURCES: Readonly<Record<string, Factory<Source>>> = {};

/** The connections that hold projects. Nothing is opened or watched until it is asked for. */
export async function createSources(site: Site, log: Logger): Promise<Sources> {
  const sources = new Map<string, Source>();

  for (const connection of site.connections) {
    const { name, driver, settings } = connection;
    const factory = REMOTE_SOURCES[driver];

    if (driver === 'local') {
      sources.set(name, createLocalSource({ name, root: rootOf(settings), log }));
    } else if (factory) {
      sources.set(name, await factory(optionsFor(site, connection, log)));
    } else if (DIALECTS.get(driver)?.merging) {
      throw new UserError(
        `${site.path}: [connection ${name}] uses the ${driver} driver, with which Sluice can check a configuration ` +
          'but cannot gate. Remove the connection, or use "sluice check" on this site.',
      );
    } else {
      log.warn(`The ${driver} driver sends no reports, so [connection ${name}] has no effect.`);
    }
  }
  return sources;
}

/** The sources that may be waiting out a forge that is down. */
export function remoteAmong(sources: Sources, { connections }: Site): Source[] {
  return connections.flatMap(({ name, driver }) => (driver === 'local' ? [] : (sources.get(name) ?? [])));
}

function optionsFor({ scheduler }: Site, connection: Connection, log: Logger): SourceOptions {
  return { connection, stateDir: scheduler.stateDir, log: log.child({ connection: connection.name }) };
}
