import { ErrorCode, NatsError, type Msg } from 'nats';

import type { LogPiece, LogQuery, LogReader } from '../model/builds/logs.ts';
import { subscribe } from './client/listen.ts';
import type { Nats } from './client/streams.ts';
import { subjects } from './client/subjects.ts';
import { decode, encode } from './codec.ts';

const ANSWER_WITHIN_MS = 2000;
const NO_ANSWER: readonly string[] = [ErrorCode.Timeout, ErrorCode.NoResponders];

export interface Logs {
  /** Answers queries with this reader, and returns a function that ends the service. */
  serve(reader: LogReader): () => void;
  readonly read: LogReader;
}

/** Logs are never stored in NATS. Every executor receives a query, and the one that has the build answers. */
export function natsLogs(nats: Nats): Logs {
  async function answer(request: Msg, reader: LogReader): Promise<void> {
    const piece = await reader(decode(request.data) as LogQuery);
    if (piece) request.respond(encode(piece));
  }

  return {
    serve: (reader) => subscribe(nats, subjects.logs, {}, (request) => answer(request, reader)),

    async read(query) {
      try {
        const options = { timeout: ANSWER_WITHIN_MS };
        const { data } = await nats.connection.request(subjects.logs, encode(query), options);
        return decode(data) as LogPiece;
      } catch (error) {
        if (error instanceof NatsError && NO_ANSWER.includes(error.code)) return undefined;
        throw error;
      }
    },
  };
}
