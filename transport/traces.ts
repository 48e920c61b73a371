import type { TraceRecord } from '../runtime/envelope.ts';
import type { Traces } from '../runtime/transport.ts';
import { decode, encode } from './codec.ts';
import { readStored } from './reader.ts';
import { STREAMS, type Nats } from './streams.ts';
import { subjects } from './subjects.ts';

const FLUSH_AFTER_MS = 250;
const MAX_BUFFERED_RECORDS = 20_000;
const MAX_RECORDS_A_MESSAGE = 200;
const MAX_RECORDS_READ = 10_000;

/** Records are gathered by event and published without waiting for the server. Those of no event are not kept. */
export class NatsTraces implements Traces {
  readonly #nats: Nats;
  #byEvent = new Map<string, TraceRecord[]>();
  #bufferedCount = 0;
  #flushTimeout: NodeJS.Timeout | undefined;

  constructor(nats: Nats) {
    this.#nats = nats;
  }

  write(records: readonly TraceRecord[]): void {
    for (const record of records) {
      if (record.event === undefined || this.#bufferedCount >= MAX_BUFFERED_RECORDS) continue;

      const ofEvent = this.#byEvent.get(record.event) ?? [];
      ofEvent.push(record);
      this.#byEvent.set(record.event, ofEvent);
      this.#bufferedCount++;
      this.#flushTimeout ??= setTimeout(() => this.flush(), FLUSH_AFTER_MS);
    }
  }

  flush(): void {
    const byEvent = this.#byEvent;
    clearTimeout(this.#flushTimeout);
    this.#flushTimeout = undefined;
    this.#byEvent = new Map();
    this.#bufferedCount = 0;

    try {
      for (const [event, records] of byEvent) {
        while (records.length > 0) {
          this.#nats.connection.publish(
            subjects.trace(event),
            encode(records.splice(0, MAX_RECORDS_A_MESSAGE)),
          );
        }
      }
    } catch (error) {
      this.#nats.log.debug({ reason: String(error) }, 'Trace records were dropped.');
    }
  }

  async read(event: string): Promise<TraceRecord[]> {
    const records: TraceRecord[] = [];
    for await (const { data } of readStored(this.#nats, {
      stream: STREAMS.traces,
      subject: subjects.trace(event),
    })) {
      if (records.push(...(decode(data) as TraceRecord[])) >= MAX_RECORDS_READ) break;
    }
    return records.sort((a, b) => a.timeMs - b.timeMs);
  }
}
