import { decode, encode } from './codec.ts';
import { readStored } from './reader.ts';
import { API_ERRORS, isApiError, publishAfter, STREAMS, type Nats } from './streams.ts';
import { subjects } from './subjects.ts';

interface Stored {
  readonly path: string;
  readonly record: unknown;
}

/** The site's key pairs, which arrive encrypted. A record is the last message on its subject. */
export class NatsKeys {
  readonly #nats: Nats;

  constructor(nats: Nats) {
    this.#nats = nats;
  }

  async read(path: string): Promise<{ record: unknown; revision: number } | undefined> {
    try {
      const query = { last_by_subj: subjects.key(path) };
      const { data, seq } = await this.#nats.manager.streams.getMessage(STREAMS.keys, query);
      return { record: (decode(data) as Stored).record, revision: seq };
    } catch (error) {
      if (isApiError(error, API_ERRORS.noMessage)) return undefined;
      throw error;
    }
  }

  async write(path: string, record: unknown, revision: number): Promise<boolean> {
    const payload = encode({ path, record } satisfies Stored);
    return (await publishAfter(this.#nats, subjects.key(path), payload, revision)) !== undefined;
  }

  async list(): Promise<Stored[]> {
    const all: Stored[] = [];
    for await (const { data } of readStored(this.#nats, { stream: STREAMS.keys, subject: 'sluice.key.*' })) {
      all.push(decode(data) as Stored);
    }
    return all;
  }
}
