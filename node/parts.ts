import type { Logger } from 'pino';
import type { Providers } from '../providers/worker.ts';
import type { Runtime } from '../runtime/runtime.ts';
import type { NodeId } from '../runtime/transport.ts';
import type { NatsTransport } from '../transport/connect.ts';
import type { Connections } from './connections.ts';
import type { Lifetime } from './lifetime.ts';
import type { Monitoring } from './monitoring/start.ts';
import type { LoadedSite } from './site.ts';
import type { RetryingStore } from './store/retrying.ts';

/** The roles of a node share these parts. */
export interface NodeParts extends Connections, Monitoring {
  readonly site: LoadedSite;
  readonly self: NodeId;
  readonly log: Logger;
  readonly lifetime: Lifetime;
  readonly transport: NatsTransport;
  readonly runtime: Runtime;
  readonly providers: Providers;
  readonly store: RetryingStore;
}
