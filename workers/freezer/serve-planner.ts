/** The planner's end of the freezer's thread. */
import { workerData } from 'node:worker_threads';

import type { Dialects } from '../../config/dialect.ts';
import { serveParent } from '../../threads/thread.ts';
import { FAILURE_CODEC } from './failure-codec.ts';
import { JobStore } from './planning/job-store.ts';
import { Layouts } from './planning/layouts.ts';
import { Planner } from './planning/planner.ts';
import type { NodeCalls, PlannerCalls, ThreadData } from './thread.ts';

/** Answers the node's calls. The module that `startFreezer` is given as its `entry` must call this. */
export function servePlanner(dialects: Dialects): void {
  const calls: PlannerCalls = {
    summarize: (tenant, id) => planner.summarize(tenant, id),
    answer: (tenant, id, question) => planner.answer(tenant, id, question),
    freeze: (order) => planner.freeze(order),
    lostJobs: (tenant, before, now) => planner.lostJobs(tenant, before, now),
    keptAfter: (edit) => layouts.keptAfter(edit),
  };
  const node = serveParent<NodeCalls>(calls, FAILURE_CODEC);

  const { connections } = workerData as ThreadData;
  const layouts: Layouts = new Layouts(node, { connections, dialects });
  const planner: Planner = new Planner(layouts, new JobStore(node));
}
