import { messageOf } from '../model/faults/errors.ts';
import { cellOfInbox } from '../runtime/address.ts';
import type { ExternalMessage, InboxEntry } from '../runtime/envelope.ts';
import type { Inboxes } from '../runtime/transport.ts';
import { LostBlob } from './blobs/blobs.ts';
import { keepListening } from './client/listen.ts';
import { follow } from './client/reader.ts';
import { isStoreFault, STREAMS, trimBefore, type Nats } from './client/streams.ts';
import { isBacklog, subjects } from './client/subjects.ts';
import { FORMAT_VERSION, SHARED_FORMAT, Unreadable, type Payloads } from './codec.ts';

/**
 * Checks a message from an executor, which may have been tampered with. Returns it as it may be delivered, or throws.
 */
export type ExecutorPolicy = (message: unknown) => ExternalMessage;

export function streamOf(inbox: string): string {
  return isBacklog(inbox) ? STREAMS.backlogs : STREAMS.inboxes;
}

/**
 * Decodes an inbox entry. Returns undefined for data that Sluice did not write, which would block the cell for ever.
 */
export type EntryReader = (
  inbox: string,
  message: { subject: string; data: Uint8Array },
) => Promise<InboxEntry | undefined>;

export function entryReader(nats: Nats, payloads: Payloads, admitFromExecutor: ExecutorPolicy): EntryReader {
  return async (inbox, { subject, data }) => {
    const isFromExecutor = subject === subjects.fromExecutor(inbox);

    try {
      const { format, value } = await payloads.decode<InboxEntry>(data);
      return nats.migrations.entry(isFromExecutor ? admitFromExecutor(value) : value, format);
    } catch (error) {
      // A lost blob held a real message. If it were skipped, later packets would wait for its number in silence.
      const isJunk = isFromExecutor
        ? !isStoreFault(error)
        : error instanceof Unreadable && !(error instanceof LostBlob);
      if (!isJunk) throw error;

      const what = isFromExecutor
        ? 'a message that an executor may not send'
        : 'an inbox entry that Sluice did not write';
      nats.log.error({ inbox, reason: messageOf(error) }, `Passed over ${what}.`);
      const why = `It is ${what}. The log has more.`;
      nats.faults.record({ what: 'A message', why, state: 'set-aside', cell: cellOfInbox(inbox) });
      return undefined;
    }
  };
}

export function natsInboxes(nats: Nats, payloads: Payloads, read: EntryReader): Inboxes {
  return {
    async publish(inbox, entry) {
      // A packet holds messages for several actors, and goes to the subject of the cell's root.
      const actor = entry.kind === 'parcel' ? cellOfInbox(inbox) : entry.envelope.to;
      const subject = nats.isExecutor ? subjects.fromExecutor(inbox) : subjects.actor(inbox, actor);
      const format = entry.kind === 'parcel' ? FORMAT_VERSION : SHARED_FORMAT;
      await nats.client.publish(subject, await payloads.encode(entry, format));
    },

    // A reader that is lost, as with its server, is replaced here. The cell need not replay its journal for that.
    follow: (inbox, afterSequence, onEntry) =>
      keepListening(nats, `the inbox of ${inbox}`, async (signal) => {
        const range = { stream: streamOf(inbox), subject: subjects.inbox(inbox), afterSequence };

        for await (const message of follow(nats, range, signal)) {
          const value = await read(inbox, message);
          if (signal.aborted) return;

          afterSequence = message.seq;
          if (value) onEntry({ sequence: message.seq, value });
        }
      }),

    trimBefore: (inbox, sequence) => trimBefore(nats, streamOf(inbox), subjects.inbox(inbox), sequence),
  };
}
