/** The node's end of the freezer's thread. */
import { Worker as Thread } from 'node:worker_threads';
import { createBirpc } from 'birpc';

import type { Vocabulary } from '../../config/items/driver-entries.ts';
import { messageOf } from '../../model/faults/errors.ts';
import { Unavailable } from '../../model/faults/failure.ts';
import type { Blobs } from '../../runtime/worker.ts';
import type { Layouts, Store } from './planning/layouts.ts';
import type { Planner } from './planning/planner.ts';
import { WIRE } from './wire.ts';

export type PlannerCalls = Pick<Planner, 'summarize' | 'freeze' | 'answer' | 'lostJobs'> &
  Pick<Layouts, 'keptAfter'>;

export type NodeCalls = Store & Pick<Blobs, 'put'>;

export interface ThreadData {
  readonly connections: Vocabulary['connections'];
}

/** The young generation is small because a thread never gives that memory back. */
const RESOURCE_LIMITS = { maxYoungGenerationSizeMb: 12, maxOldGenerationSizeMb: 2048 };

/** Starts when it is first needed, and again after it has died. It holds nothing but caches. */
export class PlannerThread {
  readonly #entry: URL;
  readonly #data: ThreadData;
  readonly #node: NodeCalls;
  #running: { readonly thread: Thread; readonly calls: PlannerCalls } | undefined;
  #isClosed = false;

  constructor(entry: URL, data: ThreadData, node: NodeCalls) {
    this.#entry = entry;
    this.#data = data;
    this.#node = node;
  }

  get calls(): PlannerCalls {
    if (this.#isClosed) throw new Unavailable('The freezer has stopped.');
    return (this.#running ??= this.#start()).calls;
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    await this.#running?.thread.terminate();
  }

  #start(): { thread: Thread; calls: PlannerCalls } {
    const thread = new Thread(this.#entry, {
      workerData: this.#data,
      resourceLimits: RESOURCE_LIMITS,
      execArgv: [],
    });
    const calls = createBirpc<PlannerCalls, NodeCalls>(this.#node, {
      post: (message) => thread.postMessage(message),
      on: (listener) => thread.on('message', listener),
      ...WIRE,
    });

    let cause = 'it was stopped';
    thread.on('error', (error) => (cause = messageOf(error)));
    thread.on('exit', () => {
      this.#running = undefined;
      calls.$close(new Error(`The thread that reads configuration ended: ${cause}`));
    });
    return { thread, calls };
  }
}
