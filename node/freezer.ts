/** Gives the freezer the drivers' dialects, on this thread and on its own. */
import type { Site } from '../config/site/site.ts';
import { namesOf, readTenantFile } from '../config/tenant/read.ts';
import { DIALECTS } from '../drivers/index.ts';
import { startFreezer as start, type Freezer, type FreezerOptions } from '../workers/freezer/index.ts';

export function startFreezer(options: Pick<FreezerOptions, 'site' | 'sources' | 'blobs'>): Freezer {
  return start({ ...options, dialects: DIALECTS, entry: new URL('freezer-thread.ts', import.meta.url) });
}

/** @throws UserError with the file, the line and the cause. */
export async function readTenantNames(site: Site): Promise<string[]> {
  return namesOf(await readTenantFile(site, DIALECTS));
}
