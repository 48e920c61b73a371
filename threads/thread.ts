/** Calls between a node and a worker thread, for work that would otherwise block the event loop. */
import { parentPort, Worker, type MessagePort, type ResourceLimits } from 'node:worker_threads';
import { createBirpc, type BirpcOptions, type BirpcReturn } from 'birpc';

import { messageOf } from '../model/faults/errors.ts';
import { invariant } from '../model/faults/invariant.ts';

const IS_BUILT = !import.meta.url.endsWith('.ts');

/** Converts what crosses between the threads. Both ends must use the same one. */
export type ThreadCodec = Pick<BirpcOptions, 'serialize' | 'deserialize'>;

/** The functions of the other end. */
type Peer<Calls extends object> = BirpcReturn<Calls, object>;

export interface ThreadOptions {
  /** Names the thread at the start of an error's message. */
  readonly title: string;
  /** The source file that the thread runs, which must call `serveParent`. */
  readonly entry: URL;
  readonly workerData: unknown;
  readonly resourceLimits: ResourceLimits;
  /** The functions that the thread may call in the node. */
  readonly parentCalls?: object;
  readonly codec?: ThreadCodec;
  /** Makes the error for a call that comes after `close`. */
  closedError(): Error;
}

/** A worker thread that starts when it is first called, and again after it has died. */
export class LazyThread<Calls extends object> {
  readonly #options: ThreadOptions;
  #running: { readonly worker: Worker; readonly calls: Peer<Calls> } | undefined;
  #isClosed = false;

  constructor(options: ThreadOptions) {
    this.#options = options;
  }

  get calls(): Peer<Calls> {
    if (this.#isClosed) throw this.#options.closedError();
    return (this.#running ??= this.#start()).calls;
  }

  /** Ends the thread for good. If it is running, `beforeEnd` may make some last calls. */
  async close(beforeEnd?: (calls: Peer<Calls>) => Promise<unknown>): Promise<void> {
    const running = this.#running;
    this.#isClosed = true;
    if (running && beforeEnd) await beforeEnd(running.calls);
    await running?.worker.terminate();
  }

  #start(): { worker: Worker; calls: Peer<Calls> } {
    const { title, entry, workerData, resourceLimits, parentCalls = {}, codec } = this.#options;
    const file = IS_BUILT ? entry.href.replace(/\.ts$/, '.js') : new URL('load-source.js', import.meta.url);
    const worker = new Worker(new URL(file), { argv: [entry], execArgv: [], workerData, resourceLimits });
    const calls = connect<Calls>(worker, parentCalls, codec);

    let cause = 'it was stopped';
    worker.on('error', (error) => (cause = messageOf(error)));
    worker.on('exit', () => {
      this.#running = undefined;
      calls.$close(new Error(`${title} ended: ${cause}`));
    });
    return { worker, calls };
  }
}

/** Answers the node's calls from inside a thread, and returns the functions that the node offers in turn. */
export function serveParent<ParentCalls extends object>(
  calls: object,
  codec?: ThreadCodec,
): Peer<ParentCalls> {
  invariant(parentPort, "A thread's entry runs only on a worker thread.");
  return connect<ParentCalls>(parentPort, calls, codec);
}

function connect<Remote extends object>(
  port: Worker | MessagePort,
  local: object,
  codec?: ThreadCodec,
): Peer<Remote> {
  return createBirpc<Remote, object>(local, {
    post: (message) => port.postMessage(message),
    on: (listener) => port.on('message', listener),
    // A call may take any time. It is rejected when the thread ends.
    timeout: -1,
    ...codec,
  });
}
