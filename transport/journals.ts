import { stopwatch, type JournalTraffic, type Observe } from '../runtime/observer.ts';
import { Fenced, type JournalRecord, type Journals } from '../runtime/transport.ts';
import { readStored } from './client/reader.ts';
import { publishAfter, STREAMS, trimBefore, type Nats } from './client/streams.ts';
import { subjects } from './client/subjects.ts';
import { FORMAT_VERSION, type Payloads } from './codec.ts';
import { endIfNewer } from './format.ts';

export function natsJournals(nats: Nats, payloads: Payloads, observe: Observe): Journals {
  const report = (cell: string, traffic: JournalTraffic): void => observe(traffic, { cell });

  return {
    // A read that a lagging replica cuts short does no harm: the claim that follows it is refused.
    async read(cell) {
      const elapsedMs = stopwatch();
      const records: Awaited<ReturnType<Journals['read']>> = [];
      let [rows, bytes] = [0, 0];

      const range = { stream: STREAMS.journals, subject: subjects.journal(cell) };
      for await (const { seq, data } of readStored(nats, range)) {
        const { format, value } = await payloads.decode<JournalRecord>(data).catch(endIfNewer(nats));
        records.push({ sequence: seq, format, value });
        rows += rowsIn(value);
        bytes += data.length;
      }

      report(cell, { type: 'journal-read', records: records.length, rows, bytes, durationMs: elapsedMs() });
      return records;
    },

    async append(cell, record, lastSequence) {
      const elapsedMs = stopwatch();
      const data = await payloads.encode(record, FORMAT_VERSION);
      const sequence = await publishAfter(nats, subjects.journal(cell), data, lastSequence);
      if (sequence === undefined) throw new Fenced(`Another owner has written to the journal of ${cell}.`);

      const size = { records: 1, rows: rowsIn(record), bytes: data.length };
      report(cell, { type: 'journal-written', ...size, durationMs: elapsedMs() });
      return sequence;
    },

    trimBefore: (cell, sequence) => trimBefore(nats, STREAMS.journals, subjects.journal(cell), sequence),
  };
}

function rowsIn(record: JournalRecord): number {
  return record.type === 'turn' ? record.writes.length : 0;
}
