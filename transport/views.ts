import { Empty, RequestStrategy, type Msg } from 'nats';

import type { Views } from '../runtime/transport.ts';
import { decode, encode } from './codec.ts';
import type { Nats } from './streams.ts';
import { subjects } from './subjects.ts';

const ANSWER_WITHIN_MS = 3000;

/** A view is not stored. It travels in pieces that fit a message, and an empty one ends it. */
export function natsViews({ connection, log }: Nats, pieceBytes: number): Views {
  async function answer(question: Msg, view: () => Promise<unknown>): Promise<void> {
    const bytes = encode(await view());
    for (let start = 0; start < bytes.length; start += pieceBytes) {
      question.respond(bytes.subarray(start, start + pieceBytes));
    }
    question.respond(Empty);
  }

  return {
    serve(cell, view) {
      // In a queue group, only one answers during the moment in which two nodes think that they own the cell.
      const subscription = connection.subscribe(subjects.view(cell), {
        queue: 'owner',
        callback(failure, question) {
          (failure ? Promise.reject(failure) : answer(question, view)).catch((error: unknown) => {
            log.warn({ cell, reason: String(error) }, 'A view could not be served.');
          });
        },
      });
      return () => subscription.unsubscribe();
    },

    async ask(cell) {
      const options = { strategy: RequestStrategy.SentinelMsg, maxWait: ANSWER_WITHIN_MS };
      const pieces: Uint8Array[] = [];

      try {
        for await (const { data } of await connection.requestMany(subjects.view(cell), Empty, options)) {
          if (data.length > 0) pieces.push(data);
        }
        return decode(Buffer.concat(pieces));
      } catch (cause) {
        throw new Error(`No node answered for ${cell}.`, { cause });
      }
    },
  };
}
