import { setTimeout as delay } from 'node:timers/promises';
import { Events } from 'nats';
import type { Logger } from 'pino';

import { messageOf, UserError } from '../model/faults/errors.ts';
import { Migrations, type Migration } from '../runtime/migration.ts';
import { NodeFaults } from '../runtime/node-faults.ts';
import { ignoreFacts, type Observe } from '../runtime/observer.ts';
import type { Transport } from '../runtime/transport.ts';
import { BlobFolder } from './blobs/blob-folder.ts';
import { ContentBlobs } from './blobs/blobs.ts';
import { BlobCollector } from './blobs/collector.ts';
import { NatsBlobStore } from './blobs/object-store.ts';
import { dial, type DialSettings } from './client/dial.ts';
import { isApiError, type Nats } from './client/streams.ts';
import { FORMAT_VERSION, Payloads } from './codec.ts';
import { checkFormat, endIfNewer, isBeingRestored, watchFormat } from './format.ts';
import { natsHistory, type HistoryStream } from './history.ts';
import { entryReader, natsInboxes, type EntryReader, type ExecutorPolicy } from './inboxes.ts';
import { natsJournals } from './journals.ts';
import { NatsKeys } from './keys.ts';
import { natsLeases } from './leases.ts';
import { natsLogs, type Logs } from './logs.ts';
import { natsPresence, type Presence } from './presence.ts';
import { natsRecipes, type RecipeStore } from './recipes.ts';
import { ensureStreams } from './setup.ts';
import { NatsTraces } from './traces.ts';
import { natsViews } from './views.ts';
import { depthOf, natsWorkQueues, reclaimRequests, type QueueDepth } from './work-queues.ts';

/** Room for a message's headers, which count towards the server's limit. */
const HEADER_BYTES = 4096;

/** How long a node that starts waits for its cluster to have a quorum. */
const START_TIMEOUT_MS = 60_000;

/** These JetStream errors do not pass: replicas on a server that has no cluster, and a store that is full. */
const LASTING_FAULTS = [10074, 10047];

export interface TransportSettings extends DialSettings {
  readonly replicas: number;
  readonly blobFolders?: readonly string[];
  /**
   * Who connects, `node` by default. An `executor` keeps to what its credential allows. Neither an `executor` nor an
   * `operator` makes streams.
   */
  readonly user?: 'node' | 'executor' | 'operator' | 'restorer';
  /** True if this node is the only one that uses the server. */
  readonly exclusive?: boolean;
  /** Without this policy, nothing that an executor sends is delivered. */
  readonly admitFromExecutor?: ExecutorPolicy;
  readonly migrations?: readonly Migration[];
  readonly observe?: Observe;
  readonly faults?: NodeFaults;
  /** The size of the server's disk, where that is known. */
  readonly diskBytes?: number;
}

export interface NatsTransport extends Transport {
  readonly blobs: ContentBlobs;
  readonly collector: BlobCollector;
  readonly history: HistoryStream;
  readonly traces: NatsTraces;
  readonly keys: NatsKeys;
  readonly logs: Logs;
  readonly presence: Presence;
  readonly recipes: RecipeStore;
  /** Backups use these parts to read and write beneath the interfaces above. */
  readonly raw: { readonly nats: Nats; readonly payloads: Payloads; readonly readEntry: EntryReader };
  /** Resolves if the store turns out to be one that this release must not use. */
  readonly failed: Promise<Error>;
  depthOf(queue: string): Promise<QueueDepth>;
  isConnected(): boolean;
  close(): Promise<void>;
}

export async function connectTransport(settings: TransportSettings, log: Logger): Promise<NatsTransport> {
  const isExecutor = settings.user === 'executor';
  const connection = await dial(settings, isExecutor);

  try {
    const manager = await connection.jetstreamManager({ checkAPI: false });
    const client = connection.jetstream();
    const migrations = new Migrations(FORMAT_VERSION, settings.migrations);

    const faults = settings.faults ?? new NodeFaults();

    let fail: Nats['fail'] = () => undefined;
    const failed = new Promise<Error>((resolve) => (fail = resolve));

    const nats = { connection, client, manager, log, isExecutor, migrations, faults, fail };
    await prepareWithRetries(nats, settings);
    return assemble(nats, settings, failed);
  } catch (error) {
    await connection.close();
    if (error instanceof UserError) throw error;
    throw new UserError(
      `NATS at ${connection.getServer()} cannot hold Sluice's streams: ${messageOf(error)}. It must be version ` +
        '2.10 or later, with JetStream on, over 256 MiB of storage free for the account, and at least as many servers as [nats] replicas.',
    );
  }
}

async function prepareWithRetries(nats: Nats, settings: TransportSettings): Promise<void> {
  const mayPass =
    nats.connection.info?.jetstream === true && !settings.exclusive && settings.user !== 'operator';

  for (let tries = 0, startMs = performance.now(); ; tries++) {
    try {
      return await prepare(nats, settings);
    } catch (error) {
      const isLasting =
        error instanceof UserError ||
        LASTING_FAULTS.some((code) => isApiError(error, code)) ||
        /permissions/i.test(messageOf(error));
      if (isLasting || !mayPass || performance.now() - startMs > START_TIMEOUT_MS) throw error;

      if (tries === 0) nats.log.warn({ reason: messageOf(error) }, 'NATS is not ready. Waiting for it.');
      await delay(250);
    }
  }
}

async function prepare(nats: Nats, settings: TransportSettings): Promise<void> {
  const { user = 'node', replicas, exclusive, diskBytes } = settings;
  if (user === 'executor' || user === 'operator') {
    await checkFormat(nats);
    return;
  }

  await ensureStreams(nats, replicas, diskBytes);
  if (user === 'node' && (await isBeingRestored(nats))) {
    throw new UserError(
      'A restore into this NATS has not finished. Wait for it, or run "sluice restore" again.',
    );
  }
  if (exclusive) await reclaimRequests(nats);
}

function assemble(nats: Nats, settings: TransportSettings, failed: Promise<Error>): NatsTransport {
  const { blobFolders = [], admitFromExecutor = admitNothing, observe = ignoreFacts } = settings;
  const { connection, log } = nats;
  const maxBytes = (connection.info?.max_payload ?? 1024 * 1024) - HEADER_BYTES;
  const stores = [new NatsBlobStore(nats), ...blobFolders.map((folder) => new BlobFolder(folder, log))];
  const blobs = new ContentBlobs(stores, endIfNewer(nats));
  const payloads = new Payloads(blobs, maxBytes);
  const readEntry = entryReader(nats, payloads, admitFromExecutor);
  const traces = new NatsTraces(nats);
  const stopWatching = watchFormat(nats);

  return {
    journals: natsJournals(nats, payloads, observe),
    inboxes: natsInboxes(nats, payloads, readEntry),
    work: natsWorkQueues(nats, payloads),
    leases: natsLeases(nats),
    views: natsViews(nats, maxBytes),
    blobs,
    traces,
    migrations: nats.migrations,
    faults: nats.faults,
    failed,
    collector: new BlobCollector(nats, stores, blobs),
    history: natsHistory(nats, payloads),
    keys: new NatsKeys(nats),
    logs: natsLogs(nats),
    presence: natsPresence(nats),
    recipes: natsRecipes(nats),
    raw: { nats, payloads, readEntry },
    depthOf: (queue) => depthOf(nats, queue),
    isConnected: watchConnection(nats),

    async close() {
      stopWatching();
      traces.flush();
      if (this.isConnected()) await connection.flush().catch(() => undefined);
      await connection.close();
    },
  };
}

function admitNothing(): never {
  throw new Error('This connection takes no messages from executors.');
}

function watchConnection({ connection, log }: Nats): () => boolean {
  let connected = true;

  void (async () => {
    for await (const { type, data, permissionContext } of connection.status()) {
      const about = { reason: data, ...permissionContext };
      if (type === Events.Error)
        log.error(about, "NATS has refused something. Check this node's credential.");

      if (type === Events.Disconnect) log.warn('Lost NATS. Work resumes when it is back.');
      else if (type === Events.Reconnect) log.info('NATS is back.');
      else continue;
      connected = type === Events.Reconnect;
    }
  })();

  return () => connected && !connection.isClosed();
}
