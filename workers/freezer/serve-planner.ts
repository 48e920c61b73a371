/** The planner's end of the freezer's thread. */
import { parentPort, workerData } from 'node:worker_threads';
import { createBirpc } from 'birpc';

import type { Dialects } from '../../config/dialect.ts';
import { Definitions } from './definitions.ts';
import { Layouts } from './layouts.ts';
import { Planner } from './planner.ts';
import type { NodeCalls, PlannerCalls, ThreadData } from './thread.ts';

/** The one thing that the module given to `startFreezer` as its `entry` has to do. */
export function servePlanner(dialects: Dialects): void {
  const port = parentPort;
  if (!port) throw new Error('The planner runs only on a worker thread.');

  const calls: PlannerCalls = {
    summarize: (tenant, id) => planner.summarize(tenant, id),
    answer: (tenant, id, question) => planner.answer(tenant, id, question),
    freeze: (order) => planner.freeze(order),
  };
  const node = createBirpc<NodeCalls, PlannerCalls>(calls, {
    post: (message) => port.postMessage(message),
    on: (listener) => port.on('message', listener),
    timeout: -1,
  });

  const { connections } = workerData as ThreadData;
  const planner: Planner = new Planner(new Layouts(node, { connections, dialects }), new Definitions(node));
}
