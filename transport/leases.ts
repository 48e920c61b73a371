import type { Announcement, Lease, Leases } from '../runtime/transport.ts';
import { answerOn, keepListening } from './background.ts';
import { decode, encode } from './codec.ts';
import { follow } from './reader.ts';
import { publishAfter, STREAMS, type Nats } from './streams.ts';
import { subjects } from './subjects.ts';

type StoredLease = Omit<Lease, 'revision'>;

/** A lease is the last message on its subject, and its revision is that message's sequence. */
export function natsLeases(nats: Nats): Leases {
  const { connection } = nats;

  async function replace({ revision, ...lease }: Lease): Promise<void> {
    await publishAfter(nats, subjects.lease(lease.cell), encode(lease), revision);
  }

  return {
    // An executor writes only to cells that others have made known.
    register: (cell) => (nats.isExecutor ? Promise.resolve() : replace({ cell, revision: 0 })),
    replace,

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
      if (!connection.isClosed()) connection.publish(subjects.announcements, encode(node));
    },

    listen: (onAnnouncement) =>
      answerOn(nats, subjects.announcements, {}, ({ data }) => onAnnouncement(decode(data) as Announcement)),
  };
}
