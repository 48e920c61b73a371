import { Fenced, type JournalRecord, type Journals, type Sequenced } from '../runtime/transport.ts';
import type { Payloads } from './codec.ts';
import { readStored } from './reader.ts';
import { publishAfter, STREAMS, trimBefore, type Nats } from './streams.ts';
import { subjects } from './subjects.ts';

export function natsJournals(nats: Nats, payloads: Payloads): Journals {
  return {
    // A read that a lagging replica cuts short does no harm: the claim that follows it is refused.
    async read(cell) {
      const records: Sequenced<JournalRecord>[] = [];
      for await (const message of readStored(nats, {
        stream: STREAMS.journals,
        subject: subjects.journal(cell),
      })) {
        records.push({ sequence: message.seq, value: await payloads.decode(message.data) });
      }
      return records;
    },

    async append(cell, record, lastSequence) {
      const sequence = await publishAfter(
        nats,
        subjects.journal(cell),
        await payloads.encode(record),
        lastSequence,
      );
      if (sequence === undefined) throw new Fenced(`Another owner has written to the journal of ${cell}.`);
      return sequence;
    },

    async trimBefore(cell, sequence) {
      await trimBefore(nats, STREAMS.journals, subjects.journal(cell), sequence);
    },
  };
}
