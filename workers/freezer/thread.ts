/** The node's end of the freezer's thread. */
import { Unavailable } from '../../model/faults/failure.ts';
import type { Blobs } from '../../runtime/worker.ts';
import { LazyThread } from '../../threads/thread.ts';
import { FAILURE_CODEC } from './failure-codec.ts';
import type { Layouts, LayoutStore } from './planning/layouts.ts';
import type { Planner } from './planning/planner.ts';

export type PlannerCalls = Pick<Planner, 'summarize' | 'freeze' | 'answer' | 'lostJobs'> &
  Pick<Layouts, 'keptAfter'>;

export type NodeCalls = LayoutStore & Pick<Blobs, 'put'>;

/** Where the planner runs, which is nearly always a `PlannerThread`. */
export interface PlannerHost {
  readonly calls: PlannerCalls;
  close(): Promise<void>;
}

/** Loads layouts and freezes job graphs off the event loop. It holds nothing but caches, so its death loses nothing. */
export class PlannerThread extends LazyThread<PlannerCalls> {
  constructor(entry: URL, workerData: unknown, parentCalls: NodeCalls) {
    super({
      title: 'The thread that reads configuration',
      entry,
      workerData,
      // The young generation is small because a thread never gives that memory back.
      resourceLimits: { maxYoungGenerationSizeMb: 12, maxOldGenerationSizeMb: 2048 },
      parentCalls,
      codec: FAILURE_CODEC,
      closedError: () => new Unavailable('The freezer has stopped.'),
    });
  }
}
