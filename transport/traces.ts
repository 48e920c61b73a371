import { traceRecord, type TraceEvent, type TraceRecord } from '../runtime/envelope.ts';
import type { Cancel } from '../runtime/platform.ts';
import type { Traces } from '../runtime/transport.ts';
import { subscribe } from './client/listen.ts';
import { readStored } from './client/reader.ts';
import { STREAMS, type Nats } from './client/streams.ts';
import { subjects } from './client/subjects.ts';
import { decode, encode } from './codec.ts';

const FLUSH_AFTER_MS = 250;
const MAX_BUFFERED_RECORDS = 20_000;
const MAX_RECORDS_A_MESSAGE = 50;
const MAX_RECORDS_READ = 10_000;
const LATEST_MESSAGES = 1000;

/** Gathers trace records by event, and publishes them without waiting. Records that belong to no event are dropped. */
export class NatsTraces implements Traces {
  readonly #nats: Nats;
  #byEvent = new Map<string, [TraceEvent, node: string][]>();
  #bufferedCount = 0;
  readonly #followers = new Set<(records: readonly TraceRecord[]) => void>();
  #unsubscribe: Cancel | undefined;
  #flushTimeout: NodeJS.Timeout | undefined;

  constructor(nats: Nats) {
    this.#nats = nats;
  }

  write(traceEvents: readonly TraceEvent[], node: string): void {
    for (const traceEvent of traceEvents) {
      const { event } = traceEvent.envelope;
      if (event === undefined || this.#bufferedCount >= MAX_BUFFERED_RECORDS) continue;

      const ofEvent = this.#byEvent.get(event) ?? [];
      ofEvent.push([traceEvent, node]);
      this.#byEvent.set(event, ofEvent);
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
      for (const [event, traceEvents] of byEvent) {
        while (traceEvents.length > 0) {
          const records = traceEvents.splice(0, MAX_RECORDS_A_MESSAGE).map((each) => traceRecord(...each));
          this.#nats.connection.publish(subjects.trace(event), encode(records));
        }
      }
    } catch (error) {
      this.#nats.log.debug({ reason: String(error) }, 'Trace records were dropped.');
    }
  }

  async read(event: string): Promise<TraceRecord[]> {
    const range = { stream: STREAMS.traces, subject: subjects.trace(event) };
    const records: TraceRecord[] = [];
    for await (const { data } of readStored(this.#nats, range)) {
      if (records.push(...(decode(data) as TraceRecord[])) >= MAX_RECORDS_READ) break;
    }
    return records.sort((a, b) => a.timeMs - b.timeMs);
  }

  /** The latest records of all events, oldest first. */
  async latest(): Promise<TraceRecord[]> {
    const { last_seq: last } = (await this.#nats.manager.streams.info(STREAMS.traces)).state;
    const afterSequence = Math.max(0, last - LATEST_MESSAGES);
    const range = { stream: STREAMS.traces, subject: subjects.traces, afterSequence };

    const records: TraceRecord[] = [];
    for await (const { data, seq } of readStored(this.#nats, range)) {
      records.push(...(decode(data) as TraceRecord[]));
      if (seq >= last) break;
    }
    return records.sort((a, b) => a.timeMs - b.timeMs);
  }

  /** Passes on the records of every node as they are published. */
  tail(onRecords: (records: readonly TraceRecord[]) => void): Cancel {
    this.#followers.add(onRecords);
    this.#unsubscribe ??= subscribe(this.#nats, subjects.traces, {}, ({ data }) => {
      const records = decode(data) as TraceRecord[];
      for (const follower of this.#followers) follower(records);
    });

    return () => {
      this.#followers.delete(onRecords);
      if (this.#followers.size > 0) return;
      this.#unsubscribe?.();
      this.#unsubscribe = undefined;
    };
  }
}
