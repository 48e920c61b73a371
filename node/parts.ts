import type { Providers } from '../providers/worker.ts';
import type { Runtime } from '../runtime/runtime.ts';
import type { NodeId } from '../runtime/transport.ts';
import type { NatsTransport } from '../transport/connect.ts';
import type { Connections } from './connections.ts';
import type { Startup } from './lifetime.ts';
import type { Monitoring } from './monitoring/start.ts';
import type { LoadedSite } from './site.ts';
import type { RetryingStore } from './store/retrying.ts';

/** The roles of a node share these parts. */
export interface NodeParts extends Startup<LoadedSite>, Connections, Monitoring {
  readonly self: NodeId;
  readonly transport: NatsTransport;
  readonly runtime: Runtime;
  readonly providers: Providers;
  readonly store: RetryingStore;
}
