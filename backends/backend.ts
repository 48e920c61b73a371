import type { Logger } from 'pino';
import type { RunnerFactory } from '../actors/build/state.ts';
import type { BackendRule } from '../config/site/backends.ts';
import type { Sources } from '../drivers/source.ts';
import type { Gauges } from '../model/facts.ts';
import type { Behavior } from '../runtime/actor.ts';
import type { Runtime } from '../runtime/runtime.ts';
import type { Blobs } from '../runtime/worker.ts';
import type { NatsTransport } from '../transport/connect.ts';
import type { OfferedRefs } from '../web/site.ts';

/**
 * A back end is a way to get a build run. This is all that the rest of Sluice knows of one.
 * `backendOf` in `model/job.ts` gives the name of the back end that runs a job.
 */
export interface Backend<Settings = unknown> extends BackendRule<Settings> {
  /** Makes the back end's part of the build actor. Like all actor code, it does no I/O. */
  readonly createRunner: RunnerFactory;

  /** The back end's own actors. */
  readonly behaviors?: readonly Behavior[];

  /** True if those actors make their requests anew whenever a node starts, so that losing one does no harm. */
  readonly asksAnew?: boolean;

  /** Is called on every scheduler, even without settings, since a job may name a back end that the site lacks. */
  start?(settings: Settings | undefined, host: BackendHost, siteUrl: string): Promise<RunningBackend>;

  /** Serves speculative refs from a web node, for machines that fetch the code themselves. It needs settings. */
  offerRefs?(host: BackendHost): Promise<OfferedRefs>;
}

/** What a back end may use of its node. */
export interface BackendHost {
  readonly runtime: Runtime;
  readonly transport: Pick<NatsTransport, 'views'>;
  readonly store: { readonly blobs: Blobs };
  readonly sources: Sources;
  readonly site: { readonly scheduler: { readonly stateDir: string } };
  readonly log: Logger;
  /** Steps run in the reverse order of their adding. */
  readonly lifetime: { onStop(step: () => unknown): void };
}

export interface RunningBackend {
  /** Is called for every cell that this node takes. The node owns the cell until the signal aborts. */
  onCellOwned(cell: string, until: AbortSignal): void;
  gauges(): Gauges[];
  /** Starts no more builds, and resolves when those that are running have ended. */
  drain(): Promise<void>;
}
