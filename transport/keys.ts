import type { Cancel } from '../runtime/platform.ts';
import { subscribe } from './client/listen.ts';
import { readStored } from './client/reader.ts';
import { lastMessage, publishAfter, STREAMS, type Nats } from './client/streams.ts';
import { subjects } from './client/subjects.ts';
import { decode, encode } from './codec.ts';

const RELAY_TIMEOUT_MS = 10_000;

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
    const message = await lastMessage(this.#nats, STREAMS.keys, subjects.key(path));
    return message && { record: (decode(message.data) as Stored).record, revision: message.seq };
  }

  async write(path: string, record: unknown, revision: number): Promise<boolean> {
    const { connection, isExecutor } = this.#nats;
    const payload = encode({ path, record } satisfies Stored);

    if (!isExecutor)
      return (await publishAfter(this.#nats, subjects.key(path), payload, revision)) !== undefined;

    const reply = await connection.request(subjects.newKeys, payload, { timeout: RELAY_TIMEOUT_MS });
    return decode(reply.data) === true;
  }

  /** An executor may add a key but not replace one. A credential cannot express that, so it asks a scheduler. */
  serveExecutors(): Cancel {
    return subscribe(this.#nats, subjects.newKeys, { queue: 'schedulers' }, async (request) => {
      const { path, record } = decode(request.data) as Stored;
      request.respond(encode(await this.write(path, record, 0)));
    });
  }

  async list(): Promise<Stored[]> {
    const all: Stored[] = [];
    for await (const { data } of readStored(this.#nats, { stream: STREAMS.keys, subject: 'sluice.key.*' })) {
      all.push(decode(data) as Stored);
    }
    return all;
  }
}
