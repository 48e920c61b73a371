/** Reaches a site's store for a command that needs no running node. */
import type { Site } from '../../config/site/site.ts';
import { createLogger } from '../../monitoring/log.ts';
import { Lifetime } from '../../node/lifetime.ts';
import { claimStateDir } from '../../node/state-dir.ts';
import { connectAsNode, connectAsOperator, isRunningEmbedded } from '../../node/store/nats.ts';
import type { NatsTransport } from '../../transport/connect.ts';

const log = createLogger({ level: 'fatal' });

/** An embedded server is started for the occasion, unless a node is running it. */
export async function withStore(
  site: Site,
  user: 'operator' | 'restorer',
  use: (transport: NatsTransport) => Promise<void>,
): Promise<void> {
  const lifetime = new Lifetime(log);
  const isEmbedded = site.nats.servers.length === 0;

  try {
    if (user === 'operator' && (!isEmbedded || isRunningEmbedded(site))) {
      const transport = await connectAsOperator(site, log);
      lifetime.onStop(() => transport.close());
      return await use(transport);
    }

    const startup = { site, lifetime, log };
    if (isEmbedded) claimStateDir(startup);
    await use(await connectAsNode(startup, user === 'restorer' ? user : 'node'));
  } finally {
    await lifetime.stop();
  }
}
