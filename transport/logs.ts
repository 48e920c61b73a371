import { ErrorCode, NatsError, type Msg } from 'nats';

import type { LogPiece, LogQuery, LogReader } from '../model/builds/logs.ts';
import { subscribe } from './client/listen.ts';
import { decode, encode } from './codec.ts';
import type { Nats } from './client/streams.ts';
import { subjects } from './client/subjects.ts';

const ANSWER_WITHIN_MS = 2000;
const NO_ANSWER: readonly string[] = [ErrorCode.Timeout, ErrorCode.NoResponders];

export interface Logs {
  /** Gives back a function that ends the service. */
  serve(reader: LogReader): () => void;
  readonly read: LogReader;
}

/** Logs are never stored in NATS. Every executor hears a question, and the one that has the build answers. */
export function natsLogs(nats: Nats): Logs {
  async function answer(question: Msg, reader: LogReader): Promise<void> {
    const piece = await reader(decode(question.data) as LogQuery);
    if (piece) question.respond(encode(piece));
  }

  return {
    serve: (reader) => subscribe(nats, subjects.logs, {}, (question) => answer(question, reader)),

    async read(query) {
      try {
        const { data } = await nats.connection.request(subjects.logs, encode(query), {
          timeout: ANSWER_WITHIN_MS,
        });
        return decode(data) as LogPiece;
      } catch (error) {
        if (error instanceof NatsError && NO_ANSWER.includes(error.code)) return undefined;
        throw error;
      }
    },
  };
}
