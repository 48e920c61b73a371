import { Empty, RequestStrategy, type Msg } from 'nats';

import type { ViewQuery } from '../runtime/cell/inspection.ts';
import type { Views } from '../runtime/transport.ts';
import { subscribe } from './client/listen.ts';
import { decode, encode } from './codec.ts';
import type { Nats } from './client/streams.ts';
import { subjects } from './client/subjects.ts';

const ANSWER_WITHIN_MS = 3000;

/** A view is not stored. It travels in pieces that fit a message, and an empty one ends it. */
export function natsViews(nats: Nats, pieceBytes: number): Views {
  async function answer(request: Msg, view: (question?: ViewQuery) => Promise<unknown>): Promise<void> {
    const bytes = encode(
      await view(request.data.length > 0 ? (decode(request.data) as ViewQuery) : undefined),
    );
    for (let start = 0; start < bytes.length; start += pieceBytes) {
      request.respond(bytes.subarray(start, start + pieceBytes));
    }
    request.respond(Empty);
  }

  return {
    // In a queue group, only one answers during the moment in which two nodes think that they own the cell.
    serve: (cell, view) =>
      subscribe(nats, subjects.view(cell), { queue: 'owner' }, (request) => answer(request, view)),

    async ask(cell, question) {
      const payload = question ? encode(question) : Empty;
      const options = { strategy: RequestStrategy.SentinelMsg, maxWait: ANSWER_WITHIN_MS };
      const pieces: Uint8Array[] = [];

      try {
        for await (const { data } of await nats.connection.requestMany(
          subjects.view(cell),
          payload,
          options,
        )) {
          if (data.length > 0) pieces.push(data);
        }
        return decode(Buffer.concat(pieces));
      } catch (cause) {
        throw new Error(`No node answered for ${cell}.`, { cause });
      }
    },
  };
}
