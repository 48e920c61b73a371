import type { Envelope } from '../runtime/envelope.ts';
import { follow, readStored } from './client/reader.ts';
import { STREAMS, type Nats } from './client/streams.ts';
import { subjects } from './client/subjects.ts';
import { Unreadable, type Payloads } from './codec.ts';
import { endIfNewer } from './format.ts';

/** The records that actors have published of their builds. Each reader keeps its own position in the stream. */
export interface HistoryStream {
  /** Returns an id that tells this stream from one that a restore has made, whose sequences mean something else. */
  identity(): Promise<string>;
  /** An entry that cannot be read has no envelope. */
  follow(
    afterSequence: number,
    signal: AbortSignal,
  ): AsyncIterable<{ sequence: number; envelope?: Envelope }>;
  list(): AsyncIterable<Envelope>;
}

export function natsHistory(nats: Nats, payloads: Payloads): HistoryStream {
  const range = { stream: STREAMS.history, subject: subjects.history };

  const read = (data: Uint8Array): Promise<Envelope | undefined> =>
    payloads.decode<Envelope>(data).then(
      ({ format, value }) => nats.migrations.envelope(value, format),
      (error: unknown) => {
        if (!(error instanceof Unreadable)) return endIfNewer(nats)(error);
        nats.log.error({ reason: error.message }, 'Passed over a record of history that cannot be read.');
        return undefined;
      },
    );

  return {
    async identity() {
      return (await nats.manager.streams.info(STREAMS.history)).created;
    },

    async *follow(afterSequence, signal) {
      for await (const { seq, data } of follow(nats, { ...range, afterSequence }, signal))
        yield { sequence: seq, envelope: await read(data) };
    },

    async *list() {
      for await (const { data } of readStored(nats, range)) {
        const envelope = await read(data);
        if (envelope) yield envelope;
      }
    },
  };
}
