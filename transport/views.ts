import { Empty, RequestStrategy, type Msg } from 'nats';

import type { ViewQuery } from '../runtime/cell/inspection.ts';
import type { Views } from '../runtime/transport.ts';
import { subscribe } from './client/listen.ts';
import type { Nats } from './client/streams.ts';
import { subjects } from './client/subjects.ts';
import { decode, encode } from './codec.ts';

const ANSWER_WITHIN_MS = 3000;

/** A view is not stored. It travels in chunks that each fit a message, and an empty message ends it. */
export function natsViews(nats: Nats, chunkBytes: number): Views {
  async function answer(request: Msg, view: (query?: ViewQuery) => Promise<unknown>): Promise<void> {
    const query = request.data.length > 0 ? (decode(request.data) as ViewQuery) : undefined;
    const bytes = encode(await view(query));
    for (let start = 0; start < bytes.length; start += chunkBytes) {
      request.respond(bytes.subarray(start, start + chunkBytes));
    }
    request.respond(Empty);
  }

  return {
    // The queue group makes only one node answer while two think that they own the cell.
    serve: (cell, view) =>
      subscribe(nats, subjects.view(cell), { queue: 'owner' }, (request) => answer(request, view)),

    async ask(cell, query) {
      const payload = query ? encode(query) : Empty;
      const options = { strategy: RequestStrategy.SentinelMsg, maxWait: ANSWER_WITHIN_MS };
      const chunks: Uint8Array[] = [];

      try {
        const replies = await nats.connection.requestMany(subjects.view(cell), payload, options);
        for await (const { data } of replies) if (data.length > 0) chunks.push(data);
        return decode(Buffer.concat(chunks));
      } catch (cause) {
        throw new Error(`No node answered for ${cell}.`, { cause });
      }
    },
  };
}
