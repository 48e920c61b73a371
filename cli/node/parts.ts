import type { Logger } from 'pino';
import type { Site } from '../../config/site/site.ts';
import type { Sources } from '../../drivers/source.ts';
import type { Runtime } from '../../runtime/runtime.ts';
import type { NodeId } from '../../runtime/transport.ts';
import type { NatsTransport } from '../../transport/connect.ts';
import type { Lifetime } from './lifetime.ts';

/** What the roles of a node share. */
export interface NodeParts {
  readonly site: Site;
  readonly self: NodeId;
  readonly log: Logger;
  readonly lifetime: Lifetime;
  readonly transport: NatsTransport;
  readonly runtime: Runtime;
  readonly sources: Sources;
}
