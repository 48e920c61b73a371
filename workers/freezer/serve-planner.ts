/** The planner's end of the freezer's thread. */
import type { Vocabulary } from '../../config/items/driver-entries.ts';
import { serveParent } from '../../threads/thread.ts';
import { FAILURE_CODEC } from './failure-codec.ts';
import { JobStore } from './planning/job-store.ts';
import { Layouts } from './planning/layouts.ts';
import { Planner } from './planning/planner.ts';
import type { NodeCalls, PlannerCalls } from './thread.ts';

/** Answers the node's calls. The module that a `PlannerThread` is given as its `entry` must call this. */
export function servePlanner(vocabulary: Vocabulary): void {
  const calls = {};
  Object.assign(calls, createPlanner(serveParent<NodeCalls>(calls, FAILURE_CODEC), vocabulary));
}

export function createPlanner(node: NodeCalls, vocabulary: Vocabulary): PlannerCalls {
  const layouts = new Layouts(node, vocabulary);
  const planner = new Planner(layouts, new JobStore(node));

  return {
    summarize: (tenant, id) => planner.summarize(tenant, id),
    answer: (tenant, id, question) => planner.answer(tenant, id, question),
    freeze: (order) => planner.freeze(order),
    lostJobs: (tenant, before, now) => planner.lostJobs(tenant, before, now),
    keptAfter: (edit) => layouts.keptAfter(edit),
  };
}
