/** Loads a site: its file, and the drivers that the file may name. Every command that reads a site starts here. */
import { dirname, resolve } from 'node:path';
import { readSite } from '../config/site/read.ts';
import type { Site } from '../config/site/site.ts';
import { readTenantFile, tenantNamesOf } from '../config/tenant/read.ts';
import { loadDrivers, type DriverRegistry, type Plugin } from './plugins.ts';

export type LoadedSite = Site & DriverRegistry;

type LoadOptions = Plugin & { readonly environment?: NodeJS.ProcessEnv };

/** @throws UserError that names the file, the line, the cause and the remedy. */
export function loadSite(path: string, { environment, ...given }: LoadOptions = {}): Promise<LoadedSite> {
  return readSite(path, (plugins) => loadDrivers(plugins, dirname(resolve(path)), given), environment);
}

/** @throws UserError with the file, the line and the cause. */
export async function readTenantNames(site: LoadedSite): Promise<string[]> {
  return tenantNamesOf(await readTenantFile(site, site.drivers));
}
