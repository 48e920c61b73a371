import type { InboxEntry } from '../runtime/envelope.ts';
import type { Inboxes } from '../runtime/transport.ts';
import { Unreadable, type Payloads } from './codec.ts';
import { follow } from './reader.ts';
import { STREAMS, trimBefore, type Nats } from './streams.ts';
import { subjects } from './subjects.ts';

export function natsInboxes(nats: Nats, payloads: Payloads): Inboxes {
  /** Bytes that nobody could ever read are passed over, or they would block the cell for ever. */
  async function decode(cell: string, bytes: Uint8Array): Promise<InboxEntry | undefined> {
    try {
      return await payloads.decode<InboxEntry>(bytes);
    } catch (error) {
      if (!(error instanceof Unreadable)) throw error;
      nats.log.error(
        { cell, reason: error.message },
        'Passed over an inbox entry that Sluice did not write.',
      );
      return undefined;
    }
  }

  return {
    async publish(cell, entry) {
      // A parcel holds messages for several actors, and goes to the subject of the cell's root.
      const actor = entry.kind === 'parcel' ? cell : entry.envelope.to;
      await nats.client.publish(subjects.actor(cell, actor), await payloads.encode(entry));
    },

    follow(cell, afterSequence, onEntry, onFailure) {
      const cancelled = new AbortController();
      const range = { stream: STREAMS.inboxes, subject: subjects.inbox(cell), afterSequence };

      (async () => {
        for await (const message of follow(nats, range, cancelled.signal)) {
          const value = await decode(cell, message.data);
          if (cancelled.signal.aborted) return;
          if (value) onEntry({ sequence: message.seq, value });
        }
      })().catch((error: unknown) => {
        if (!cancelled.signal.aborted) onFailure(error);
      });

      return () => cancelled.abort();
    },

    trimBefore: (cell, sequence) => trimBefore(nats, STREAMS.inboxes, subjects.inbox(cell), sequence),
  };
}
