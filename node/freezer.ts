/** Starts a freezer whose planner knows the site's drivers. */
import type { Vocabulary } from '../config/items/driver-entries.ts';
import { startFreezer as start, type Freezer, type FreezerOptions } from '../workers/freezer/index.ts';
import { PlannerThread, type NodeCalls, type PlannerHost } from '../workers/freezer/thread.ts';
import type { LoadedSite } from './site.ts';

/** A driver holds functions and schemas, which cannot be sent to a thread. So the thread imports the plugins again. */
export interface FreezerThreadData {
  readonly connections: Vocabulary['connections'];
  readonly driverModules: readonly string[];
}

export function startFreezer(
  options: Pick<FreezerOptions, 'sources' | 'blobs'> & { site: LoadedSite },
): Freezer {
  const { drivers: dialects, driverModules } = options.site;
  const connections = options.site.connections.map(({ name, driver }) => ({ name, driver }));

  function startPlanner(node: NodeCalls): PlannerHost {
    if (!driverModules) return inProcessPlanner(node, { connections, dialects });

    const data: FreezerThreadData = { connections, driverModules };
    return new PlannerThread(new URL('freezer-thread.ts', import.meta.url), data, node);
  }
  return start({ ...options, dialects, startPlanner });
}

/** A driver that was given as an object has no module for a thread to import, so its site is planned on this one. */
function inProcessPlanner(node: NodeCalls, vocabulary: Vocabulary): PlannerHost {
  const planner = import('../workers/freezer/serve-planner.ts').then(({ createPlanner }) =>
    createPlanner(node, vocabulary),
  );

  return {
    calls: {
      summarize: async (...given) => (await planner).summarize(...given),
      answer: async (...given) => (await planner).answer(...given),
      freeze: async (...given) => (await planner).freeze(...given),
      lostJobs: async (...given) => (await planner).lostJobs(...given),
      keptAfter: async (...given) => (await planner).keptAfter(...given),
    },
    close: () => Promise.resolve(),
  };
}
