/** Gives the freezer the drivers' dialects, on this thread and on its own. */
import { startFreezer as start, type Freezer, type FreezerOptions } from '../workers/freezer/index.ts';
import type { LoadedSite } from './site.ts';

export function startFreezer(
  options: Pick<FreezerOptions, 'sources' | 'blobs'> & { site: LoadedSite },
): Freezer {
  return start({
    ...options,
    dialects: options.site.drivers,
    entry: new URL('freezer-thread.ts', import.meta.url),
  });
}
