import { connect, Events, type ConnectionOptions, type NatsConnection } from 'nats';
import type { Logger } from 'pino';

import { messageOf, UserError } from '../model/errors.ts';
import type { Transport } from '../runtime/transport.ts';
import { ContentBlobs } from './blobs.ts';
import { Payloads } from './codec.ts';
import { Collector } from './collector.ts';
import { natsInboxes } from './inboxes.ts';
import { natsJournals } from './journals.ts';
import { NatsKeys } from './keys.ts';
import { natsLeases } from './leases.ts';
import { natsLogs, type Logs } from './logs.ts';
import { NatsBlobStore } from './object-store.ts';
import { ensureStreams, type Nats } from './streams.ts';
import { NatsTraces } from './traces.ts';
import { natsViews } from './views.ts';
import { natsWorkQueues, reclaimRequests } from './work-queues.ts';

/** Room for a message's headers, which count towards the server's limit. */
const HEADER_BYTES = 4096;

export interface NatsSettings {
  /** URLs, which may hold `user:password@` or `token@`. */
  readonly servers: readonly string[];
  readonly replicas: number;
  /** Whether this node is the only one that uses the server. */
  readonly exclusive?: boolean;
}

export interface NatsTransport extends Transport {
  readonly collector: Collector;
  readonly keys: NatsKeys;
  readonly logs: Logs;
  isConnected(): boolean;
  close(): Promise<void>;
}

export async function connectTransport(settings: NatsSettings, log: Logger): Promise<NatsTransport> {
  const connection = await dial(settings.servers);

  try {
    const nats = {
      connection,
      client: connection.jetstream(),
      manager: await connection.jetstreamManager(),
      log,
    };
    await ensureStreams(nats, settings.replicas);
    if (settings.exclusive) await reclaimRequests(nats);
    return assemble(nats, await NatsBlobStore.open(nats));
  } catch (error) {
    await connection.close();
    throw new UserError(
      `NATS at ${connection.getServer()} cannot hold Sluice's streams: ${messageOf(error)}. It must be version ` +
        '2.10 or later, with JetStream on, free disk space, and at least as many servers as [nats] replicas.',
    );
  }
}

function assemble(nats: Nats, store: NatsBlobStore): NatsTransport {
  const { connection } = nats;
  const maxBytes = (connection.info?.max_payload ?? 1024 * 1024) - HEADER_BYTES;
  const blobs = new ContentBlobs([store]);
  const payloads = new Payloads(blobs, maxBytes);
  const traces = new NatsTraces(nats);

  return {
    journals: natsJournals(nats, payloads),
    inboxes: natsInboxes(nats, payloads),
    work: natsWorkQueues(nats, payloads),
    leases: natsLeases(nats),
    views: natsViews(nats, maxBytes),
    blobs,
    traces,
    collector: new Collector(nats, store, blobs),
    keys: new NatsKeys(nats),
    logs: natsLogs(nats),
    isConnected: watchConnection(nats),

    async close() {
      traces.flush();
      if (this.isConnected()) await connection.flush().catch(() => undefined);
      await connection.close();
    },
  };
}

async function dial(servers: readonly string[]): Promise<NatsConnection> {
  const urls = servers.map(parseServer);
  const hosts = urls.map(({ host }) => host);

  try {
    return await connect({
      servers: hosts,
      name: 'sluice',
      maxReconnectAttempts: -1,
      reconnectTimeWait: 250,
      pingInterval: 5000,
      // The library would otherwise capture a stack trace for every request.
      noAsyncTraces: true,
      ...(urls.some(({ protocol }) => protocol === 'tls:') && { tls: {} }),
      ...credentialsIn(urls),
    });
  } catch (error) {
    throw new UserError(
      `Cannot connect to NATS at ${hosts.join(', ')}: ${messageOf(error)}. ` +
        'Start it and check [nats] servers, or remove that setting to use the embedded server.',
    );
  }
}

function parseServer(server: string): URL {
  const url = URL.parse(server.includes('://') ? server : `nats://${server}`);
  if (url?.host) return url;
  // The text is not repeated, since it may hold a password.
  throw new UserError('An entry of [nats] servers is not an address. Write it as nats://HOST:PORT.');
}

function credentialsIn(urls: readonly URL[]): ConnectionOptions {
  const url = urls.find(({ username }) => username !== '');
  if (!url) return {};

  const user = decodeURIComponent(url.username);
  return url.password ? { user, pass: decodeURIComponent(url.password) } : { token: user };
}

function watchConnection({ connection, log }: Nats): () => boolean {
  let connected = true;

  void (async () => {
    for await (const { type } of connection.status()) {
      if (type === Events.Disconnect) log.warn('Lost NATS. Work resumes when it is back.');
      else if (type === Events.Reconnect) log.info('NATS is back.');
      else continue;
      connected = type === Events.Reconnect;
    }
  })();

  return () => connected && !connection.isClosed();
}
