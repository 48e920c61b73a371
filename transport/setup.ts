/** Which streams a site has. */
import { DiscardPolicy, nanos, RetentionPolicy, type StreamConfig } from 'nats';

import { BLOB_BUCKET, STREAMS, type Nats } from './client/streams.ts';
import { checkFormat, formatMetadata } from './format.ts';

const DAY_MS = 24 * 60 * 60 * 1000;

/** A full inbox or work stream refuses new messages, and their senders try again. */
const MAX_WAITING_MESSAGES = 1_000_000;
const MAX_TRACE_BYTES = 256 * 1024 * 1024;
const TRACES_SHARE_OF_DISK = 0.1;
const MAX_HISTORY_RECORDS = 1_000_000;
const MAX_RECIPES = 200_000;

type Config = Partial<StreamConfig> & { name: string };

function replicatedStreams(): Config[] {
  const queue = { max_msgs: MAX_WAITING_MESSAGES, discard: DiscardPolicy.New };
  const requests = { ...queue, retention: RetentionPolicy.Workqueue };

  return [
    { name: STREAMS.journals, subjects: ['sluice.journal.*'] },
    { name: STREAMS.inboxes, subjects: ['sluice.inbox.*.*'], ...queue },
    { name: STREAMS.backlogs, subjects: ['sluice.backlog.*.*'], ...queue },
    { name: STREAMS.work, subjects: ['sluice.work.*'], ...requests },
    // A request that has waited a day for its executor has long been given to another.
    { name: STREAMS.executors, subjects: ['sluice.executor.*'], ...requests, max_age: nanos(DAY_MS) },
    {
      name: STREAMS.history,
      subjects: ['sluice.history'],
      max_msgs: MAX_HISTORY_RECORDS,
      max_age: nanos(7 * DAY_MS),
    },
    { name: STREAMS.leases, subjects: ['sluice.lease.*'], max_msgs_per_subject: 1 },
    { name: STREAMS.keys, subjects: ['sluice.key.*'], max_msgs_per_subject: 1 },
    {
      name: STREAMS.recipes,
      subjects: ['sluice.recipe.*'],
      max_msgs_per_subject: 1,
      max_msgs: MAX_RECIPES,
      max_age: nanos(30 * DAY_MS),
    },
    // This is the object store's stream. The library would make it with a field that newer servers refuse.
    {
      name: STREAMS.blobs,
      subjects: [`$O.${BLOB_BUCKET}.C.>`, `$O.${BLOB_BUCKET}.M.>`],
      discard: DiscardPolicy.New,
      allow_direct: true,
      allow_rollup_hdrs: true,
    },
  ];
}

function traceStream({ connection }: Nats, diskBytes: number): Config {
  // From 2.12 on, a stream can do without fsync. Traces need none, and would hold up the journals' own.
  const [major = 0, minor = 0] = (connection.info?.version ?? '').split('.').map(Number);
  const unsynced = major > 2 || minor >= 12 ? { persist_mode: 'async' } : {};
  return {
    name: STREAMS.traces,
    subjects: ['sluice.trace.*'],
    max_bytes: Math.min(MAX_TRACE_BYTES, Math.ceil((diskBytes || Infinity) * TRACES_SHARE_OF_DISK)),
    max_age: nanos(7 * DAY_MS),
    ...unsynced,
  };
}

/** Creates the streams that do not exist yet, and adds replicas to those that have too few. */
export async function ensureStreams(nats: Nats, replicas: number, diskBytes = Infinity): Promise<void> {
  const { streams } = nats.manager;
  const existing = new Set<string>();
  for await (const name of streams.names()) existing.add(name);
  if (existing.has(STREAMS.journals)) await checkFormat(nats);

  for (const config of replicatedStreams()) {
    const metadata = formatMetadata(config.name);
    if (!existing.has(config.name)) await streams.add({ ...config, metadata, num_replicas: replicas });
    else if (replicas > 1 && (await streams.info(config.name)).config.num_replicas < replicas) {
      await streams.update(config.name, { num_replicas: replicas });
    }
  }
  if (!existing.has(STREAMS.traces)) await streams.add(traceStream(nats, diskBytes));
}
