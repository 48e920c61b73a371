import {
  DiscardPolicy,
  nanos,
  NatsError,
  RetentionPolicy,
  type JetStreamClient,
  type JetStreamManager,
  type NatsConnection,
  type StreamConfig,
} from 'nats';
import type { Logger } from 'pino';

export const STREAMS = {
  journals: 'SLUICE_JOURNALS',
  inboxes: 'SLUICE_INBOXES',
  work: 'SLUICE_WORK',
  leases: 'SLUICE_LEASES',
  traces: 'SLUICE_TRACES',
  keys: 'SLUICE_KEYS',
} as const;

export const BLOB_BUCKET = 'SLUICE_BLOBS';

/** A full inbox or work stream refuses new messages, and their senders try again. */
const MAX_WAITING_MESSAGES = 1_000_000;
const MAX_TRACE_BYTES = 64 * 1024 * 1024;
const MAX_TRACE_AGE_MS = 7 * 24 * 60 * 60 * 1000;

/** The error codes of JetStream's API that have a meaning here. */
export const API_ERRORS = { noMessage: 10037, noStream: 10059, noConsumer: 10014, wrongLastSequence: 10071 };

/** One connection, and what every part of the transport needs beside it. */
export interface Nats {
  readonly connection: NatsConnection;
  readonly client: JetStreamClient;
  readonly manager: JetStreamManager;
  readonly log: Logger;
}

export function isApiError(error: unknown, code: number): boolean {
  return error instanceof NatsError && error.api_error?.err_code === code;
}

/** Creates the streams that do not exist yet. */
export async function ensureStreams({ connection, manager }: Nats, replicas: number): Promise<void> {
  const queue = { num_replicas: replicas, max_msgs: MAX_WAITING_MESSAGES, discard: DiscardPolicy.New };

  // From 2.12 on, a stream can do without fsync. Traces need none, and would hold up the journals' own.
  const [major = 0, minor = 0] = (connection.info?.version ?? '').split('.').map(Number);
  const unsynced = major > 2 || minor >= 12 ? { persist_mode: 'async' } : {};

  const configs: (Partial<StreamConfig> & { name: string })[] = [
    { name: STREAMS.journals, subjects: ['sluice.journal.*'], num_replicas: replicas },
    { name: STREAMS.inboxes, subjects: ['sluice.inbox.*.*'], ...queue },
    { name: STREAMS.work, subjects: ['sluice.work.*'], retention: RetentionPolicy.Workqueue, ...queue },
    { name: STREAMS.leases, subjects: ['sluice.lease.*'], num_replicas: replicas, max_msgs_per_subject: 1 },
    { name: STREAMS.keys, subjects: ['sluice.key.*'], num_replicas: replicas, max_msgs_per_subject: 1 },
    {
      name: STREAMS.traces,
      subjects: ['sluice.trace.*'],
      max_bytes: MAX_TRACE_BYTES,
      max_age: nanos(MAX_TRACE_AGE_MS),
      ...unsynced,
    },
    // The object store's own. The library would make it with a field that newer servers refuse.
    {
      name: `OBJ_${BLOB_BUCKET}`,
      subjects: [`$O.${BLOB_BUCKET}.C.>`, `$O.${BLOB_BUCKET}.M.>`],
      num_replicas: replicas,
      discard: DiscardPolicy.New,
      allow_direct: true,
      allow_rollup_hdrs: true,
    },
  ];

  for (const config of configs) {
    await manager.streams.info(config.name).catch((error: unknown) => {
      if (!isApiError(error, API_ERRORS.noStream)) throw error;
      return manager.streams.add(config);
    });
  }
}

/** Resolves to the new sequence, or to nothing if the subject's last message has another than the one given. */
export async function publishAfter(
  { client }: Nats,
  subject: string,
  payload: Uint8Array,
  lastSubjectSequence: number,
): Promise<number | undefined> {
  try {
    return (await client.publish(subject, payload, { expect: { lastSubjectSequence } })).seq;
  } catch (error) {
    if (isApiError(error, API_ERRORS.wrongLastSequence)) return undefined;
    throw error;
  }
}

export async function trimBefore(
  nats: Nats,
  stream: string,
  filter: string,
  sequence: number,
): Promise<void> {
  // To the server, a sequence below 2 means "no bound", which would remove everything.
  if (sequence > 1) await nats.manager.streams.purge(stream, { filter, seq: sequence });
}
