import type { Lease, Leases, NodeId } from '../runtime/transport.ts';
import { keepListening } from './background.ts';
import { decode, encode } from './codec.ts';
import { follow } from './reader.ts';
import { publishAfter, STREAMS, type Nats } from './streams.ts';
import { subjects } from './subjects.ts';

type StoredLease = Omit<Lease, 'revision'>;

/** A lease is the last message on its subject, and its revision is that message's sequence. */
export function natsLeases(nats: Nats): Leases {
  const { connection, log } = nats;

  async function replace({ revision, ...lease }: Lease): Promise<void> {
    await publishAfter(nats, subjects.lease(lease.cell), encode(lease), revision);
  }

  return {
    register: (cell) => replace({ cell, revision: 0 }),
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

    listen(onAnnouncement) {
      const subscription = connection.subscribe(subjects.announcements, {
        callback(failure, message) {
          try {
            if (failure) throw failure;
            onAnnouncement(decode(message.data) as NodeId);
          } catch (error) {
            log.warn({ reason: String(error) }, 'An announcement could not be read.');
          }
        },
      });
      return () => subscription.unsubscribe();
    },
  };
}
