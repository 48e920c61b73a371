import { LfsStores, type ObjectOrigin } from '../../git/lfs/store.ts';
import type { Mirrors } from '../../git/remote/mirror.ts';
import type { LargeFilesWanted, Source } from '../source.ts';

/** Returns the name of the fork that a change comes from, if it comes from one. */
export type ForkFinder = (project: string, change: number) => Promise<string | undefined>;

/** Implements `Source.largeFiles`. It only reads, so an unreviewed change adds nothing to its project's objects. */
export function largeFilesOf(mirrors: Mirrors, forkOf?: ForkFinder): NonNullable<Source['largeFiles']> {
  const stores = new LfsStores();

  async function* originsOf({ project, changes }: LargeFilesWanted): AsyncGenerator<ObjectOrigin> {
    yield { remote: () => mirrors.remoteOf(project) };

    const asked = new Set<string>();
    for (const change of changes) {
      const fork = await forkOf?.(project, change);
      if (fork === undefined || asked.has(fork)) continue;

      asked.add(fork);
      yield { fork, remote: () => mirrors.remoteOf(fork) };
    }
  }

  return async (wanted) => {
    const mirror = await mirrors.repository(wanted.project);
    return stores.provide(mirror, originsOf(wanted), wanted.pointers, wanted.signal);
  };
}
