/** The planner's end of the freezer's thread. */
import { parentPort, workerData } from 'node:worker_threads';
import { createBirpc } from 'birpc';

import type { Dialects } from '../../config/dialect.ts';
import { Definitions } from './planning/definitions.ts';
import { Layouts } from './planning/layouts.ts';
import { Planner } from './planning/planner.ts';
import type { NodeCalls, PlannerCalls, ThreadData } from './thread.ts';
import { WIRE } from './wire.ts';

/** The one thing that the module given to `startFreezer` as its `entry` has to do. */
export function servePlanner(dialects: Dialects): void {
  const port = parentPort;
  if (!port) throw new Error('The planner runs only on a worker thread.');

  const calls: PlannerCalls = {
    summarize: (tenant, id) => planner.summarize(tenant, id),
    answer: (tenant, id, question) => planner.answer(tenant, id, question),
    freeze: (order) => planner.freeze(order),
    lostJobs: (tenant, before, now) => planner.lostJobs(tenant, before, now),
    keptAfter: (edit) => layouts.keptAfter(edit),
  };
  const node = createBirpc<NodeCalls, PlannerCalls>(calls, {
    post: (message) => port.postMessage(message),
    on: (listener) => port.on('message', listener),
    ...WIRE,
  });

  const { connections } = workerData as ThreadData;
  const layouts: Layouts = new Layouts(node, { connections, dialects });
  const planner: Planner = new Planner(layouts, new Definitions(node));
}
