import { cellOfInbox } from '../runtime/address.ts';
import type { Envelope, InboxEntry } from '../runtime/envelope.ts';
import type { Inboxes } from '../runtime/transport.ts';
import { keepListening } from './background.ts';
import { Unreadable, type Payloads } from './codec.ts';
import { follow } from './reader.ts';
import { STREAMS, trimBefore, type Nats } from './streams.ts';
import { isBacklog, subjects } from './subjects.ts';

/** Whether an executor has any business to send this. */
export type ExecutorPolicy = (envelope: Envelope) => boolean;

export function streamOf(inbox: string): string {
  return isBacklog(inbox) ? STREAMS.backlogs : STREAMS.inboxes;
}

/** Nothing, for what Sluice did not write. It is passed over, or it would block the cell for ever. */
export type EntryReader = (
  inbox: string,
  message: { subject: string; data: Uint8Array },
) => Promise<InboxEntry | undefined>;

export function entryReader({ log }: Nats, payloads: Payloads, mayExecutorSend: ExecutorPolicy): EntryReader {
  return async (inbox, { subject, data }) => {
    if (subject === subjects.fromExecutor(inbox)) {
      const letter = await payloads
        .decode<InboxEntry>(data)
        .then(allowed)
        .catch(() => undefined);
      if (!letter) log.error({ inbox }, 'Passed over a message that an executor may not send.');
      return letter;
    }

    return payloads.decode<InboxEntry>(data).catch((error: unknown) => {
      if (!(error instanceof Unreadable)) throw error;
      log.error({ inbox, reason: error.message }, 'Passed over an inbox entry that Sluice did not write.');
      return undefined;
    });
  };

  function allowed(entry: InboxEntry): InboxEntry | undefined {
    const isLetter = entry.kind === 'answer' || entry.kind === 'unique' || entry.kind === 'repeatable';
    return isLetter && mayExecutorSend(entry.envelope) ? entry : undefined;
  }
}

export function natsInboxes(nats: Nats, payloads: Payloads, read: EntryReader): Inboxes {
  return {
    async publish(inbox, entry) {
      // A parcel holds messages for several actors, and goes to the subject of the cell's root.
      const actor = entry.kind === 'parcel' ? cellOfInbox(inbox) : entry.envelope.to;
      const subject = nats.isExecutor ? subjects.fromExecutor(inbox) : subjects.actor(inbox, actor);
      await nats.client.publish(subject, await payloads.encode(entry));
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
