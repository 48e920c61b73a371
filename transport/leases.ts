import { backlogOf } from '../runtime/address.ts';
import type { Announcement, CellLease, Leases } from '../runtime/transport.ts';
import { keepListening, subscribe } from './client/listen.ts';
import { follow } from './client/reader.ts';
import { lastMessage, publishAfter, STREAMS, trimBefore, type Nats } from './client/streams.ts';
import { subjects } from './client/subjects.ts';
import { decode, encode, FORMAT_VERSION } from './codec.ts';
import { streamOf } from './inboxes.ts';

type StoredLease = Omit<CellLease, 'revision'>;

/** A lease is the last message on its subject, and its revision is that message's sequence. */
export function natsLeases(nats: Nats): Leases {
  const { connection } = nats;

  async function replace({ revision, ...lease }: CellLease): Promise<void> {
    await publishAfter(nats, subjects.lease(lease.cell), encode(lease), revision);
  }

  async function register(cell: string): Promise<void> {
    const last = await lastMessage(nats, STREAMS.leases, subjects.lease(cell));
    if (last && !(decode(last.data) as StoredLease).isClosed) return;

    // If this write is refused, another node has made the lease, or the closed lease has just been removed.
    const written = await publishAfter(nats, subjects.lease(cell), encode({ cell }), last?.seq ?? 0);
    if (written === undefined && last) await replace({ cell, revision: 0 });
  }

  return {
    // An executor writes only to cells that others have made known.
    register: (cell) => (nats.isExecutor ? Promise.resolve() : register(cell)),
    replace,

    async remove({ cell, revision }) {
      const waiting = [cell, backlogOf(cell)].map((inbox) =>
        lastMessage(nats, streamOf(inbox), subjects.inbox(inbox)),
      );
      if ((await Promise.all(waiting)).some(Boolean)) return replace({ cell, revision });
      await trimBefore(nats, STREAMS.leases, subjects.lease(cell), revision + 1);
    },

    watch(onLease) {
      let afterSequence = 0;

      return keepListening(nats, 'the leases', async (signal) => {
        const range = { stream: STREAMS.leases, subject: 'sluice.lease.*', afterSequence };
        for await (const message of follow(nats, range, signal)) {
          if (signal.aborted) return;
          afterSequence = message.seq;
          onLease({ ...(decode(message.data) as StoredLease), revision: message.seq });
        }
      });
    },

    announce(node) {
      if (!connection.isClosed())
        connection.publish(subjects.announcements, encode({ ...node, format: FORMAT_VERSION }));
    },

    listen: (onAnnouncement) =>
      subscribe(nats, subjects.announcements, {}, ({ data }) => {
        // A scheduler of an earlier release that comes back cannot read the journals, and must be given no cell.
        const { format = 1, ...announcement } = decode(data) as Announcement & { format?: number };
        if (format >= FORMAT_VERSION) onAnnouncement(announcement);
      }),
  };
}
