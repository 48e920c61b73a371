import { setTimeout as delay } from 'node:timers/promises';
import { NatsError } from 'nats';
import type { JetStreamClient, JetStreamManager, NatsConnection, StoredMsg } from 'nats';
import type { Logger } from 'pino';

import type { Migrations } from '../../runtime/migration.ts';
import type { NodeFaults } from '../../runtime/node-faults.ts';

export const STREAMS = {
  journals: 'SLUICE_JOURNALS',
  inboxes: 'SLUICE_INBOXES',
  backlogs: 'SLUICE_BACKLOGS',
  work: 'SLUICE_WORK',
  executors: 'SLUICE_EXECUTORS',
  history: 'SLUICE_HISTORY',
  recipes: 'SLUICE_RECIPES',
  leases: 'SLUICE_LEASES',
  traces: 'SLUICE_TRACES',
  keys: 'SLUICE_KEYS',
  blobs: 'OBJ_SLUICE_BLOBS',
} as const;

export const BLOB_BUCKET = 'SLUICE_BLOBS';

/** The error codes of JetStream's API that have a meaning here. */
export const API_ERRORS = {
  noMessage: 10037,
  noStream: 10059,
  noConsumer: 10014,
  wrongLastSequence: 10071,
  writeUndecided: 10164,
};

/** How often, and how soon, a conditional write is sent again while a cluster has not decided on another. */
const MAX_UNDECIDED_TRIES = 50;
const UNDECIDED_DELAY_MS = 20;

/** One connection, and what every part of the transport needs beside it. */
export interface Nats {
  readonly connection: NatsConnection;
  readonly client: JetStreamClient;
  readonly manager: JetStreamManager;
  readonly log: Logger;
  /** True if the connection must keep to what an executor's credential allows. */
  readonly isExecutor: boolean;
  readonly migrations: Migrations;
  readonly faults: NodeFaults;
  /** Ends the node, for a fault that no further try can mend. */
  fail(error: Error): void;
}

export function isApiError(error: unknown, code: number): boolean {
  return error instanceof NatsError && error.api_error?.err_code === code;
}

/** True if NATS itself has failed, so that trying again may help. */
export function isStoreFault(error: unknown): boolean {
  return error instanceof NatsError || (error instanceof Error && isStoreFault(error.cause));
}

/** Returns the last message on a subject. The stream's leader answers, so the result is never stale. */
export function lastMessage(nats: Nats, stream: string, subject: string): Promise<StoredMsg | undefined> {
  return nats.manager.streams.getMessage(stream, { last_by_subj: subject }).catch(unlessAbsent);
}

/**
 * Fetches messages one by one, with no consumer. A work queue admits no second consumer, and executors may make none.
 */
export async function* messagesOn(
  { manager }: Nats,
  stream: string,
  subject: string,
  afterSequence = 0,
): AsyncGenerator<StoredMsg> {
  for (let seq = afterSequence + 1; ;) {
    const query = { seq, next_by_subj: subject };
    const message = await manager.streams.getMessage(stream, query).catch(unlessAbsent);
    if (!message) return;

    yield message;
    seq = message.seq + 1;
  }
}

/** Yields the requests that wait or are under way now, and none that come later. */
export async function* waitingRequests(
  nats: Nats,
  stream: string,
  afterSequence = 0,
): AsyncGenerator<StoredMsg> {
  const { last_seq: last } = (await nats.manager.streams.info(stream)).state;
  for await (const message of messagesOn(nats, stream, 'sluice.>', afterSequence)) {
    if (message.seq > last) return;
    yield message;
  }
}

function unlessAbsent(error: unknown): undefined {
  if (isApiError(error, API_ERRORS.noMessage)) return undefined;
  throw error;
}

/**
 * Publishes if the subject's last message has the given sequence. Resolves to the new sequence, or else to undefined.
 */
export async function publishAfter(
  { client }: Nats,
  subject: string,
  payload: Uint8Array,
  lastSubjectSequence: number,
): Promise<number | undefined> {
  for (let tries = 1; ; tries++) {
    try {
      return (await client.publish(subject, payload, { expect: { lastSubjectSequence } })).seq;
    } catch (error) {
      if (isApiError(error, API_ERRORS.wrongLastSequence)) return undefined;
      // Another write to the subject is on its way through the cluster, and may yet succeed or fail.
      if (!isApiError(error, API_ERRORS.writeUndecided) || tries === MAX_UNDECIDED_TRIES) throw error;
    }
    await delay(UNDECIDED_DELAY_MS);
  }
}

export async function trimBefore(nats: Nats, stream: string, filter: string, seq: number): Promise<void> {
  // To the server, a sequence below 2 means "no bound", which would remove everything.
  if (seq > 1) await nats.manager.streams.purge(stream, { filter, seq });
}
